// One sound's level alone, as a number that can be read at arm's length while walking about.

import { fixed, signed } from "../../model/format.js";
import { AVERAGE_S, averageOf, MIN_SNR_DB } from "../../model/kept-readings.js";
import { Poller } from "../../net/poller.js";
import { Chart, drawMessage, drawReadout, SERIES_COLOURS } from "../../ui/chart.js";
import { COLOURS, Surface } from "../../ui/surface.js";
import { linesText, Sounds } from "../spectrum/sounds.js";
import { Comparison } from "./comparison.js";
import { csvWith, pictureWith } from "./saving.js";

/** @typedef {import("../../model/kept-readings.js").Point} Point */

const POLL_MS = 190;
const SHOWN_S = 30;
const TREND_S = 2;
const MAX_MEASURED_S = 10; // the service looks no further back for a beep
const STEADY_DB = 1;

/** @param {import("../../app.js").App} app @returns {import("../index.js").View} */
function make(app) {
  const { state } = app;
  const surface = new Surface("The level of the sound that is followed", () => app.redraw());
  let poller = new Poller(app, "follow", POLL_MS);
  const sounds = new Sounds(app, (sound) => state.set({ follow: linesText(sound) }));
  const comparison = new Comparison(app);
  /** @type {Point[]} */
  let points = [];
  let seriesKey = "";
  let unit = "";
  /**
   * The sound as it was last listed. It is kept because /tones may drop a sound that the user walks away from.
   * @type {{follow: string, sound?: import("../../model/sounds.js").Sound}}
   */
  let known = { follow: "" };

  /**
   * The highest level in the `holdS` up to a time, which spans the pauses of a slow beeping.
   * @param {number} end @param {number} holdS
   */
  const levelAt = (end, holdS) => {
    const before = points.filter(({ time }) => time <= end);
    const held = before.filter(({ time }, i) => time > end - holdS || i === before.length - 1);
    return held.length ? Math.max(...held.map(({ level_db }) => level_db)) : Number.NaN;
  };

  /** @param {string} message */
  function showNothing(message) {
    comparison.update(state.now.follow ? comparison.subject : null, null);
    drawMessage(surface, message);
  }

  /** @param {number} holdS @param {boolean} isLive */
  function compare(holdS, isLive) {
    const { channel, follow } = state.now;
    const unlisted = { frequency_hz: Number.parseFloat(follow), fundamental_hz: null, cause: null };
    const { frequency_hz, fundamental_hz, cause } = known.sound ?? comparison.subjectOf(follow) ?? unlisted;
    const held = holdS ? points.map((point) => ({ ...point, level_db: levelAt(point.time, holdS) })) : points;
    comparison.update(
      { source: app.live.source, channel, unit, follow, frequency_hz, fundamental_hz, cause },
      isLive && app.pausedAt === null ? averageOf(held) : null,
    );
  }

  function draw() {
    surface.begin();
    sounds.update();
    const { source, channel, follow } = state.now;
    if (!follow) return showNothing("Choose a steady sound in the panel.");
    // While /tones still lists the sound, use its present lines, which move with a machine's speed.
    const sound = (known.follow === follow && sounds.chosen) || sounds.choose(follow);
    if (sound || known.follow !== follow) known = { follow, sound };
    const timing = known.sound && (known.sound.pattern ?? { period_s: 0 });
    const now = [source, channel, follow].join();
    // A new poller, since the old one's answer is of the sound before.
    if (now !== seriesKey) [seriesKey, points, poller] = [now, [], new Poller(app, "follow", POLL_MS)];
    const answer = poller.poll({ lines: sound ? linesText(sound) : follow, ...timing });
    if (!answer) return showNothing(poller.problem);
    const periodS = answer.pattern?.period_s ?? 0;
    const holdS = periodS > MAX_MEASURED_S ? periodS - MAX_MEASURED_S + 1 : 0;
    if (answer.unit !== unit) [unit, points] = [answer.unit, []];
    const oldest = answer.time - Math.max(SHOWN_S, holdS + AVERAGE_S);
    if (answer !== points.at(-1)) points = [...points.filter(({ time }) => time > oldest), answer];

    const level = levelAt(answer.time, holdS);
    const change = level - levelAt(answer.time - Math.max(TREND_S, periodS), holdS);
    const [isLive, isClear] = [answer.age_s < 2 && app.live.link === "open", level > answer.noise_db + MIN_SNR_DB];
    const [left, size] = [surface.width < 600 ? 14 : 58, Math.min(surface.width / 3.8, surface.height / 3.4)];
    compare(holdS, isLive);
    const [first, ...more] = follow.split(",");
    const caption = `${fixed(known.sound?.frequency_hz ?? Number(first), 1)} Hz${more.length ? " and its other lines" : ""}, ${answer.unit}`;
    const name = known.sound?.name;
    const y = name ? 42 : 24;
    if (name) drawName(surface, name, left);
    drawReadout(surface, caption, fixed(level, 1), left, y, size, isLive && isClear ? COLOURS.text : COLOURS.dim);
    const [trend, colour] = !isLive
      ? ["No audio", COLOURS.warn]
      : !isClear
        ? ["Lost in the noise", COLOURS.dim]
        : trendOf(change);
    drawReadout(surface, "", trend, left, y + 6 + size, size / 3.6, colour);

    const levels = points.map(({ level_db }) => level_db);
    const top = 5 * Math.ceil(Math.max(...levels) / 5 + 0.2);
    const bottom = Math.max(top - 80, Math.min(top - 20, 5 * Math.floor(Math.min(...levels) / 5)));
    const chart = new Chart(surface, y + 32 + 1.3 * size, surface.height, `${answer.unit} over seconds`, bottom, top);
    chart.linearAxis(-SHOWN_S, 0).annotate(`loudest ${fixed(Math.max(...levels), 1)}`);
    const times = points.map(({ time }) => time - answer.time);
    chart.line(
      times,
      points.map(({ noise_db }) => noise_db),
      COLOURS.dim,
    );
    chart.line(times, levels, SERIES_COLOURS[0], 2);
  }

  return {
    stage: [surface.canvas],
    panel: [comparison.section, sounds.section],
    shortcuts: [],
    draw,
    picture: () => pictureWith(surface, comparison.rows),
    csv: () => csvWith(points, comparison.rows),
  };
}

/** A long name is narrowed to fit. @param {Surface} surface @param {string} name @param {number} left */
function drawName({ context, width }, name, left) {
  const { font } = context;
  Object.assign(context, { font: font.replace(/^[\d.]+px/, "600 15px"), fillStyle: COLOURS.text, textAlign: "left" });
  context.fillText(name, left, 22, width - left - 14);
  context.font = font;
}

/** @param {number} changeDb */
function trendOf(changeDb) {
  if (changeDb > STEADY_DB) return [`▲ Louder ${signed(changeDb, 0)} dB`, SERIES_COLOURS[1]];
  return changeDb < -STEADY_DB ? [`▼ Quieter ${signed(changeDb, 0)} dB`, SERIES_COLOURS[0]] : ["Steady", COLOURS.dim];
}

/** It has no tab: a sound's Follow button opens it. @type {import("../index.js").ViewKind} */
export const follow = { name: "follow", title: "", make };
