// The views that the page offers. A new one is a module that exports a `ViewKind`, and one entry here.

import { alerts } from "./alerts/index.js";
import { bands } from "./bands.js";
import { follow } from "./follow/index.js";
import { history } from "./history/index.js";
import { meters } from "./meters.js";
import { overview } from "./overview.js";
import { recordings } from "./recordings/index.js";
import { room } from "./room/index.js";
import { scope } from "./scope.js";
import { spectrum } from "./spectrum/index.js";
import { tone } from "./tone.js";
import { transfer } from "./transfer.js";

/**
 * @typedef {object} View
 * @property {HTMLElement[]} stage What fills the picture's place.
 * @property {HTMLElement[]} panel Its sections of the side panel.
 * @property {import("../ui/shortcuts.js").Shortcut[]} shortcuts
 * @property {() => void} draw Called only while the view is shown.
 * @property {() => HTMLCanvasElement} [picture] What "PNG" saves.
 * @property {() => string | Promise<string>} csv What "CSV" saves.
 * @property {(extension: string) => string} [fileName] For those two, if they are not of the live source.
 *
 * @typedef {object} ViewKind
 * @property {string} name As it stands in the URL.
 * @property {string} title Its tab's text within its place, if it has a tab.
 * @property {(app: import("../app.js").App) => View} make Called once, when the view is first shown.
 */

/** The page's places, by what a person came to do. The first view of each is where it opens. */
export const PLACES = {
  Live: [spectrum, overview, follow],
  History: [history],
  Recordings: [recordings],
  Alerts: [alerts],
  Measure: [meters, bands, scope, tone, transfer, room],
};
