// The view that measures a room or a loudspeaker with a sweep, and compares the measurements.

import { ROOM_CHARTS, ROOM_SMOOTHINGS, ROOM_WINDOWS_MS } from "../../state.js";
import { csvOf, drawMessage } from "../../ui/chart.js";
import { choice, field, section, segments, toggle } from "../../ui/controls.js";
import { Surface } from "../../ui/surface.js";
import { CHARTS } from "./charts.js";
import { Figures } from "./figures.js";
import { filesSection } from "./files.js";
import { Measurements } from "./measurements.js";
import { Take } from "./take.js";

const INTRODUCTION = [
  "Measure a room or a loudspeaker",
  "1. Put the microphone where you listen, and turn the volume to what you use for music.",
  "2. Press Measure. The level is checked, starting quiet, and then a sweep plays. It takes half a minute.",
  "3. Keep quiet, and leave the microphone where it is.",
  "No cable is needed between the two. A phone can be the microphone: add it as a source, and choose it above.",
];

/** @param {import("../../app.js").App} app @returns {import("../index.js").View} */
function make(app) {
  const { state } = app;
  const surface = new Surface("The room's response, decay and distortion", () => app.redraw());
  const measurements = new Measurements(app);
  const take = new Take(app, (id) => measurements.showNew(id));
  const figures = new Figures();
  /** @type {unknown[]} */
  let drawnKey = [];

  function draw() {
    take.update();
    measurements.update();
    const { shown } = measurements;
    const key = [shown, take.message, state.now.plot, state.now.colours];
    if (!surface.stale && key.every((part, i) => part === drawnKey[i])) return;
    drawnKey = key;
    surface.begin();
    figures.show(shown);
    if (take.message) drawMessage(surface, take.message, "Keep quiet, and leave the microphone where it is.");
    else if (shown) CHARTS[state.now.plot](surface, shown, state.now.colours);
    else drawMessage(surface, INTRODUCTION[0], ...INTRODUCTION.slice(1));
  }

  /** @type {import("../../ui/controls.js").Option[]} */
  const windows = ROOM_WINDOWS_MS.map((ms) => [ms, ms ? `The first ${ms} ms` : "All of it"]);
  /** @type {import("../../ui/controls.js").Option[]} */
  const smoothings = ROOM_SMOOTHINGS.map((fraction) => [fraction, `1/${fraction} octave`]);
  const plots = segments(state, "plot", Object.entries(ROOM_CHARTS));
  return {
    stage: [surface.canvas],
    panel: [
      take.section,
      measurements.section,
      section(
        "Chart",
        "this browser only",
        field("Show", ...plots.slice(0, 2)),
        field("", ...plots.slice(2)),
        field("Smoothing", choice(state, "smoothing", "Smoothing", smoothings)),
        field("Window", choice(state, "gate", "How much of the response is used", windows)),
        field("Mic", toggle(state, "corrected", "Corrected", "Take its response file out, if it has one")),
      ),
      figures.section,
      filesSection(app, (id) => measurements.showNew(id)),
    ],
    shortcuts: [],
    draw,
    picture: () => surface.canvas,
    fileName: (extension) => (measurements.shown ? `room.${extension}` : ""),
    csv: () => {
      const { frequencies_hz = [], magnitude_db = [] } =
        measurements.shown?.average ?? measurements.shown?.chosen ?? {};
      return csvOf({ frequency_hz: frequencies_hz, magnitude_db });
    },
  };
}

/** @type {import("../index.js").ViewKind} */
export const room = { name: "room", title: "Room", make };
