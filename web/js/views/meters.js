// The sound level meter's view.

import { duration } from "../model/format.js";
import { request } from "../net/api.js";
import { Poller } from "../net/poller.js";
import { LEQ_WINDOWS_S, WEIGHTINGS } from "../state.js";
import { calibrationSection } from "../ui/calibration.js";
import { axisTop, Chart, csvOf, drawMessage, drawReadout, SERIES_COLOURS } from "../ui/chart.js";
import { button, choice, field, section, segments, toggle } from "../ui/controls.js";
import { Readings, reading } from "../ui/readings.js";
import { Surface } from "../ui/surface.js";

const SHOWN_S = 60;
const RANGE_DB = 70;
const READING_S = 0.4;
const BREAK_S = 2;
const ROW_S = 0.25;

/** @param {import("../app.js").App} app @returns {import("./index.js").View} */
function make(app) {
  const { state } = app;
  const surface = new Surface("Sound level over the last minute", () => app.redraw());
  const poller = new Poller(app, "levels", 100);
  const readings = new Readings("meter-readings");
  const loudnessPoller = new Poller(app, "loudness", 400);
  const loudnessReadings = new Readings("loudness-readings");
  /** @type {any[]} */
  let answers = [];
  /** The answer whose figures are shown, which changes at a pace that can be read. @type {any} */
  let held = null;
  let top = Number.NaN;
  const reset = () =>
    request("levels/reset", { source: app.live.source }, "POST").catch((error) => app.showError(error.message));
  const resetButton = button("Reset for every viewer", "Start Leq, extremes, percentiles and loudness again", reset);
  resetButton.classList.add("shared");
  const seriesKey = (/** @type {any} */ answer) => [answer.source, answer.channel, answer.unit].join();

  /** What the history holds of the time before this view was watching. @type {any} */
  let recorded = null;
  let backfilledAt = 0;

  /** Fill the chart from the history: now, and again when the last second has been stored. @param {any} answer */
  function backfill(answer) {
    if (answer.time === backfilledAt) return;
    [backfilledAt, recorded, answers] = [answer.time, null, [answer]];
    if (answer.channel !== "mix" && app.live.hello?.channels !== 1) return;
    const end = Math.ceil(answer.time);
    const query = { source: answer.source, start: end - SHOWN_S, end, rows: SHOWN_S / ROW_S, spectra: false };
    const ask = async () => {
      const status = await request("history/status", { source: answer.source });
      const history = status.state === "off" ? null : await request("history", query);
      if (backfilledAt === answer.time && history?.unit === answer.unit) recorded = history;
    };
    // With no history, the chart just starts empty.
    for (const delay of [0, 2500]) setTimeout(() => app.live.link === "open" && ask().catch(() => {}), delay);
  }

  /**
   * Estimate past levels from the history: a quarter second's Leq is close to Fast, and Slow smooths those.
   * @returns {number[]}
   */
  function recordedLevels() {
    const decay = state.now.slow ? Math.exp(-ROW_S) : 0;
    let power = 0;
    return (recorded?.[`l${state.now.meter.toLowerCase()}eq`] ?? []).map((/** @type {number | null} */ db) => {
      if (db === null) return Number.NaN;
      power = decay * (power || 10 ** (db / 10)) + (1 - decay) * 10 ** (db / 10);
      return 10 * Math.log10(power);
    });
  }

  function showLoudness() {
    const answer = loudnessPoller.poll({});
    loudnessReadings.show([
      ["Momentary", reading(answer?.momentary_lufs, 1, "LUFS")],
      ["Short-term", reading(answer?.short_term_lufs, 1, "LUFS")],
      [`Integrated, ${duration(Math.round(answer?.duration_s ?? 0))}`, reading(answer?.integrated_lufs, 1, "LUFS")],
      ["Range", reading(answer?.range_lu, 1, "LU")],
    ]);
  }

  function draw() {
    surface.begin();
    showLoudness();
    const answer = poller.poll({ window_s: state.now.window });
    if (!answer) return drawMessage(surface, poller.problem);
    if (answer !== answers.at(-1)) {
      answers = [
        ...answers.filter(
          (each) =>
            seriesKey(each) === seriesKey(answer) && each.time > answer.time - SHOWN_S && each.time < answer.time,
        ),
        answer,
      ];
    }
    if (answers.length < 2 || answer.time - answers[answers.length - 2].time > BREAK_S) backfill(answer);
    if (!held || !answers.includes(held) || answer.time - held.time > READING_S) held = answer;
    const stem = `L${state.now.meter}`;
    const timed = stem + (state.now.slow ? "S" : "F");
    const shown = (/** @type {string} */ name) => reading(held[name.toLowerCase()], 1);
    const size = Math.min(64, surface.width / 11);
    const left = surface.width < 600 ? 14 : 58;
    for (const [i, name] of [timed, `${stem}eq`, `${timed}max`].entries()) {
      const x = left + (i * Math.min(surface.width - left, 900)) / 3;
      drawReadout(surface, `${name}, ${answer.unit}`, shown(name), x, 24, size, i < 2 ? SERIES_COLOURS[i] : undefined);
    }
    const series = (/** @type {string} */ key) =>
      answers.map((each, i) =>
        each.time - (answers[i - 1] ?? each).time > BREAK_S ? Number.NaN : each[key.toLowerCase()],
      );
    const earlier = recordedLevels();
    /** @type {number[]} */
    const earlierTimes = (recorded?.times ?? []).map((/** @type {number} */ time) => time - answer.time);
    const inView = [...earlier.filter((_, i) => earlierTimes[i] > -SHOWN_S), ...series(timed)].filter(Number.isFinite);
    top = axisTop(top, Math.max(-135, ...inView) + 5, 10);
    const chart = new Chart(
      surface,
      size + 44,
      surface.height,
      `${answer.unit} over seconds`,
      top - RANGE_DB,
      top,
    ).linearAxis(-SHOWN_S, 0);
    const times = answers.map((each) => each.time - answer.time);
    chart.line(earlierTimes, earlier, SERIES_COLOURS[0]);
    chart.line(times, series(`${stem}eq`), SERIES_COLOURS[1]);
    chart.line(times, series(timed), SERIES_COLOURS[0]);
    readings.show([
      ...[timed, `${stem}eq`, `${timed}max`, `${timed}min`, "LCpeak"].map(
        (name) => /** @type {[string, string]} */ ([name, shown(name)]),
      ),
      ...[10, 50, 90].map((percent) => /** @type {[string, string]} */ ([`LAF${percent}`, shown(`l${percent}`)])),
      [`${stem}eq, last ${duration(Math.round(held.window_s))}`, shown(`${stem}eq_window`)],
      ["True peak, dBFS", shown("true_peak_dbfs")],
      ["Since the reset", duration(Math.round(held.duration_s))],
    ]);
  }

  return {
    stage: [surface.canvas],
    panel: [
      section("Levels", "", readings.node, resetButton),
      section("Loudness", "", loudnessReadings.node),
      section(
        "Meter",
        "this browser only",
        field(
          "Weighting",
          ...segments(
            state,
            "meter",
            WEIGHTINGS.map((name) => [name, name]),
          ),
          toggle(state, "slow", "Slow", "One second instead of an eighth"),
        ),
        field(
          "Window",
          choice(
            state,
            "window",
            "Moving Leq's length",
            LEQ_WINDOWS_S.map((s) => [s, duration(s)]),
          ),
        ),
      ),
      calibrationSection(app),
    ],
    shortcuts: [],
    draw,
    picture: () => surface.canvas,
    csv: () =>
      csvOf(
        Object.fromEntries(
          ["time", "laf", "las", "lcf", "lzf", "laeq"].map((key) => [key, answers.map((each) => each[key])]),
        ),
      ),
  };
}

/** @type {import("./index.js").ViewKind} */
export const meters = { name: "meters", title: "Meters", make };
