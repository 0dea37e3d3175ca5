// The display's controls that the live view and the recordings share.

import { COLOUR_MAPS } from "../model/colours.js";
import { isMultiResolution } from "../model/viewport.js";
import { AXES, MAX_DB, MIN_DB } from "../state.js";
import { button, choice, field, numberInput, segments, showNumber, toggle } from "./controls.js";
import { setAttribute } from "./dom.js";

/** @typedef {import("../state.js").State} State */

const MIN_RANGE_DB = 5;

/** @param {readonly string[]} names @returns {import("./controls.js").Option[]} */
const capitalised = (names) => names.map((name) => [name, name[0].toUpperCase() + name.slice(1)]);

/** @param {State} state */
export const axisField = (state) =>
  field(
    "Axis",
    ...segments(state, "axis", capitalised(AXES)),
    toggle(state, "notes", "Notes", "Note names on the axis (N)"),
  );

/** @param {State} state */
export function sharpenField(state) {
  const multi = button("Fine lows", "Longer frames for lower frequencies", () =>
    state.set({ resolution: isMultiResolution(state.now) ? "fixed" : "multi" }),
  );
  state.watch(() => setAttribute(multi, "aria-pressed", isMultiResolution(state.now)));
  return field("Sharpen", multi, toggle(state, "reassign", "Reassign", "Draw tones and clicks as hairlines"));
}

/** @param {State} state */
export const coloursMenu = (state) => choice(state, "colours", "Colours", capitalised(Object.keys(COLOUR_MAPS)));

/** @param {import("../app.js").App} app @param {() => {min: number, max: number}} autoRange */
export function rangeField(app, autoRange) {
  const { state } = app;
  const range = () => (state.now.auto ? autoRange() : state.now);
  const min = numberInput("Lowest level, dB", MIN_DB, MAX_DB - MIN_RANGE_DB, (db) =>
    state.set({ auto: false, min: db, max: Math.max(range().max, db + MIN_RANGE_DB) }),
  );
  const max = numberInput("Highest level, dB", MIN_DB + MIN_RANGE_DB, MAX_DB, (db) =>
    state.set({ auto: false, max: db, min: Math.min(range().min, db - MIN_RANGE_DB) }),
  );
  const auto = toggle(state, "auto", "Auto", "Fit the range to the signal");
  auto.style.flex = "0 0 52px";
  // This runs before the toggle does, so switching to manual starts from the range that is shown.
  auto.addEventListener("click", () => state.set({ min: range().min, max: range().max }), { capture: true });
  app.watch(() => {
    showNumber(min, range().min);
    showNumber(max, range().max);
  });
  return field("Range", min, max, auto);
}
