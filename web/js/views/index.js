// The views that the page offers. A new one is a module that exports a `ViewKind`, and one entry here.

import { spectrum } from "./spectrum/index.js";

/**
 * @typedef {object} View
 * @property {HTMLElement[]} stage What fills the picture's place.
 * @property {HTMLElement[]} panel Its sections of the side panel.
 * @property {import("../ui/shortcuts.js").Shortcut[]} shortcuts
 * @property {() => void} draw Called only while the view is shown.
 * @property {() => HTMLCanvasElement} picture What "PNG" saves.
 * @property {() => string} csv What "CSV" saves.
 *
 * @typedef {object} ViewKind
 * @property {string} name As it stands in the URL.
 * @property {string} title Its tab's text. Tabs appear once there are two views.
 * @property {(app: import("../app.js").App) => View} make Called once, when the view is first shown.
 */

/** @type {ViewKind[]} */
export const VIEWS = [spectrum];
