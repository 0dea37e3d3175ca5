// A list of loud events, by time or by loudness, for the history and for a recording.

import { fixed } from "../model/format.js";
import { loudRemarks } from "../model/loud-events.js";
import { button, field, segments } from "./controls.js";
import { element } from "./dom.js";

/** @typedef {import("../model/loud-events.js").LoudEvent} LoudEvent */

/** @param {import("../state.js").State} state */
export const loudOrderField = (state) =>
  field(
    "Sort",
    ...segments(state, "sort", [
      ["time", "By time"],
      ["loudness", "By loudness"],
    ]),
  );

/** @param {LoudEvent} event @param {string} when @param {() => void} onChoose @param {Node[]} actions */
export function loudRow(event, when, onChoose, ...actions) {
  const go = button("", "Go to it", onChoose);
  go.append(
    element("time", {}, when),
    element("b", {}, `${fixed(event.lafmax, 0)} ${event.unit}`),
    element("small", {}, loudRemarks(event)),
  );
  return element("li", {}, go, ...actions);
}
