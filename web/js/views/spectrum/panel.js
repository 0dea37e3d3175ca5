// The spectrum view's sections of the side panel.

import { duration, fixed, hertz, note } from "../../model/format.js";
import { MAX_SHOWN } from "../../model/peaks.js";
import { SPANS_S } from "../../state.js";
import { button, choice, field, group, section, toggle, withSwatch } from "../../ui/controls.js";
import { axisField, coloursMenu, rangeField, sharpenField } from "../../ui/display.js";
import { element, fillRow, table } from "../../ui/dom.js";
import { CURVE_COLOURS } from "./curves.js";

/** @typedef {import("../../app.js").App} App */

/** @param {App} app @param {(hz: number) => void} mark */
export function peaksSection(app, mark) {
  const peaks = table("peaks", ["Hz", "Note", "dB"], MAX_SHOWN);
  const rows = [...peaks.tBodies[0].rows];
  for (const row of rows) {
    row.cells[1].className = "dim";
    row.addEventListener("click", () => row.dataset.hz && mark(Number(row.dataset.hz)));
  }
  app.watch(() => {
    const shown = app.live.peaks.at(app.time);
    for (const [i, row] of rows.entries()) {
      if (!shown[i]) {
        delete row.dataset.hz;
        row.className = i ? "spare" : "";
        fillRow(row, i === 0 && app.live.spectrogram.rows.count ? ["", "no tones"] : []);
        continue;
      }
      const { frequency_hz: hz, level_db: db } = shown[i];
      row.dataset.hz = String(hz);
      row.className = "";
      fillRow(row, [hertz(hz, app.live.viewport.binHz / 200), note(hz), fixed(db, 1)]);
    }
  });
  return section("Peaks", "loudest first", peaks);
}

/** @param {App} app @param {HTMLElement} readings */
export function markersSection({ state }, readings) {
  const hint = element("p", { class: "hint" }, "Click the picture or a peak to place one.");
  const clear = button("Clear", "Remove both markers (Esc)", () => state.set({ a: 0, b: 0 }));
  const ruler = toggle(state, "harmonics", "Harmonics", "A ruler at multiples of marker A (H)");
  const controls = group(ruler, clear);
  state.watch(() => {
    hint.hidden = Boolean(state.now.a || state.now.b);
    controls.hidden = !hint.hidden;
  });
  return section("Markers", "", hint, readings, controls);
}

/** @param {App} app @param {import("./curves.js").Curves} curves @param {() => void} freeze */
export function tracesSection(app, curves, freeze) {
  const { state } = app;
  const references = group();
  let listed = curves.references;
  app.watch(() => {
    references.hidden = !curves.references.length;
    if (listed === curves.references) return;
    listed = curves.references;
    const chips = listed.map((reference) => {
      const remove = () => {
        curves.references = curves.references.filter((other) => other !== reference);
        app.change();
      };
      return withSwatch(button(`Ref ${reference.number} ×`, "Remove this reference", remove), reference.colour);
    });
    references.replaceChildren(...chips);
  });
  return section(
    "Traces",
    "this browser only",
    group(
      withSwatch(toggle(state, "live", "Live", "The latest spectrum (T)"), CURVE_COLOURS.live),
      withSwatch(toggle(state, "average", "Average", "Mean power of the last two seconds (A)"), CURVE_COLOURS.average),
      withSwatch(toggle(state, "hold", "Max hold", "The highest level since Reset (M)"), CURVE_COLOURS.hold),
    ),
    group(
      toggle(state, "persistence", "Persistence", "How often each level occurs (P)"),
      toggle(state, "labels", "Labels", "Label the strongest peaks (L)"),
      button("Freeze", "Keep the trace as a reference (K)", freeze),
      button("Reset", "Start the average and max hold again (R)", () => app.live.resetTraces()),
    ),
    references,
  );
}

/** @param {App} app */
export function displaySection(app) {
  const { state, live } = app;
  const span = choice(
    state,
    "span",
    "Time shown",
    SPANS_S.map((seconds) => [seconds, `${duration(seconds)} on screen`]),
  );
  return section(
    "Display",
    "this browser only",
    axisField(state),
    sharpenField(state),
    field("Speed", span),
    field(
      "Colours",
      coloursMenu(state),
      toggle(state, "events", "Events", "Mark tones and alerts on the waterfall (V)"),
    ),
    rangeField(app, () => live.autoRange),
  );
}
