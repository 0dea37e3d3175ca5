// The view of octave and fractional-octave bands.

import { duration, fixed } from "../model/format.js";
import { Scale } from "../model/scale.js";
import { Poller } from "../net/poller.js";
import { AVERAGES_S, FRACTIONS, WEIGHTINGS } from "../state.js";
import { Chart, csvOf, explain, SERIES_INK, settledTop } from "../ui/chart.js";
import { choice, field, section, segments } from "../ui/controls.js";
import { Readings, reading } from "../ui/readings.js";
import { INK, Surface } from "../ui/surface.js";

/** @typedef {{centre_hz: number, nominal_hz: number, level_db: number}} Band */

const RANGE_DB = 90;

/** @param {import("../app.js").App} app @returns {import("./index.js").View} */
function make(app) {
  const { state } = app;
  const surface = new Surface("Band levels", () => app.redraw());
  const poller = new Poller(app, "bands", 200);
  const readings = new Readings("band-readings");
  let top = Number.NaN;

  function draw() {
    surface.begin();
    const { fraction, seconds, weighting } = state.now;
    const answer = poller.poll({ fraction, seconds, weighting });
    if (!answer) return explain(surface, poller.problem);
    /** @type {Band[]} */
    const bands = answer.bands;
    const half = 10 ** (0.15 / answer.fraction);
    const loudest = bands.toSorted((a, b) => b.level_db - a.level_db);
    top = settledTop(top, Math.max(-110, loudest[0].level_db + 5), 10);
    const title = `1/${answer.fraction} octave, ${answer.weighting}-weighted, ${answer.unit} over Hz`;
    const chart = new Chart(surface, 0, surface.height, title, top - RANGE_DB, top);
    chart.over(new Scale("log", bands[0].centre_hz / half, bands[bands.length - 1].centre_hz * half));
    if (!answer.settled) chart.remark("settling", INK.warn);
    for (const { centre_hz: hz, level_db: db } of bands) {
      chart.bar(hz / half, hz * half, db, SERIES_INK[0]);
      const roomy = chart.x(hz * half) - chart.x(hz / half) > 28 && db > top - RANGE_DB;
      if (roomy) surface.text(fixed(db, 0), chart.x(hz), chart.y(db) - 9, INK.text);
    }
    readings.show([
      ["Total", reading(answer.total_db, 1, answer.unit)],
      ...loudest
        .slice(0, 5)
        .map(
          (band) => /** @type {[string, string]} */ ([`${band.nominal_hz} Hz`, reading(band.level_db, 1, answer.unit)]),
        ),
      ["Measured over", duration(answer.seconds)],
    ]);
  }

  return {
    stage: [surface.canvas],
    panel: [
      section("Levels", "loudest bands", readings.node),
      section(
        "Bands",
        "this browser only",
        field(
          "Width",
          choice(
            state,
            "fraction",
            "Width of a band",
            FRACTIONS.map((n) => [n, `1/${n} octave`]),
          ),
        ),
        field(
          "Average",
          choice(
            state,
            "seconds",
            "Time measured",
            AVERAGES_S.map((s) => [s, duration(s)]),
          ),
        ),
        field(
          "Weighting",
          ...segments(
            state,
            "weighting",
            WEIGHTINGS.map((name) => [name, name]),
          ),
        ),
      ),
    ],
    shortcuts: [],
    draw,
    picture: () => surface.canvas,
    csv: () => {
      const column = (/** @type {keyof Band} */ key) =>
        (poller.answer?.bands ?? []).map((/** @type {Band} */ band) => band[key]);
      return csvOf({ centre_hz: column("centre_hz"), nominal_hz: column("nominal_hz"), level_db: column("level_db") });
    },
  };
}

/** @type {import("./index.js").ViewKind} */
export const bands = { name: "bands", title: "Bands", make };
