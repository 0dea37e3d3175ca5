// What the markers look like, live and on a recording.

import { element, table } from "./dom.js";

export const MARKER_NAMES = /** @type {const} */ (["a", "b"]);
export const MARKER_COLOURS = { a: "#5fe3c0", b: "#ffd866" };

/** It has a row for each marker, and one for their difference. */
export function markerTable() {
  const node = table("markers", ["", "Hz", "Note", "dB", "Time"], 3);
  for (const [i, row] of [...node.tBodies[0].rows].entries()) {
    row.cells[0].replaceWith(element("th", { scope: "row" }));
    if (i < 2) row.style.setProperty("--key", MARKER_COLOURS[MARKER_NAMES[i]]);
  }
  return node;
}
