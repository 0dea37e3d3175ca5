// The charts of room measurements. Each draws all that is shown on the whole surface.

import { palette } from "../../model/colours.js";
import { Scale } from "../../model/scale.js";
import { Chart, drawMessage, SERIES_COLOURS } from "../../ui/chart.js";
import { element } from "../../ui/dom.js";
import { COLOURS, contextOf } from "../../ui/surface.js";

/** @typedef {import("../../ui/surface.js").Surface} Surface */
/** @typedef {import("./measurements.js").Shown} Shown */

const MIN_HZ = 20;
const RESPONSE_DB = 60;
const DECAY_DB = 60;
const HARMONICS = ["thd", "h2", "h3", "h4", "h5"];
const OCTAVES_SCALE = new Scale("log", 45, 11_300);

/** @param {(number | null)[]} values */
const withGaps = (values) => values.map((value) => value ?? Number.NaN);

/** The lines to draw, the last on top. Under an average the others are faint. @param {Shown} shown */
function linesOf({ layers, average }) {
  const lines = layers
    .map((each) => ({ curves: each, colour: each.colour + (average ? "90" : ""), width: 1.5 }))
    .reverse();
  return average ? [...lines, { curves: average, colour: COLOURS.text, width: 2.5 }] : lines;
}

/** @param {Surface} surface @param {Shown} shown @param {string} colours */
function drawResponse(surface, shown, colours) {
  const { chosen, layers } = shown;
  const scale = new Scale("log", MIN_HZ, Math.max(...layers.map((each) => each.frequencies_hz.at(-1) ?? 0)));
  const top = 10 * Math.ceil(Math.max(...layers.map((each) => Math.max(...each.magnitude_db))) / 10 + 0.2);
  const split = 0.56 * surface.height;
  const chart = new Chart(surface, 0, split, `Response, ${chosen.unit} over Hz`, top - RESPONSE_DB, top);
  chart.frequencyAxis(scale);
  if (layers.some(({ unit }) => unit !== chosen.unit)) chart.annotate("Only some are calibrated", COLOURS.warn);
  for (const { curves, colour, width } of linesOf(shown))
    chart.line(curves.frequencies_hz, curves.magnitude_db, colour, width);

  const { times_s, frequencies_hz, levels_db } = chosen.decay;
  const title = `Decay of the chosen one, s over Hz; the colours span ${DECAY_DB} dB`;
  const decay = new Chart(surface, split, surface.height, title, 0, times_s.at(-1)).frequencyAxis(scale);
  const { x, y, height } = decay.box;
  surface.context.imageSmoothingEnabled = true;
  surface.context.drawImage(decayImage(levels_db, colours), x, y, decay.x(frequencies_hz.at(-1)) - x, height);
}

/** Its first row is at the bottom. @param {number[][]} levelsDb @param {string} colours */
function decayImage(levelsDb, colours) {
  const [width, height, shades] = [levelsDb[0].length, levelsDb.length, palette(colours)];
  const [canvas, image] = [element("canvas", { width: `${width}`, height: `${height}` }), new ImageData(width, height)];
  const shade = (/** @type {number} */ db) => shades[Math.max(0, Math.round(255 * (1 + db / DECAY_DB)))];
  new Uint32Array(image.data.buffer).set([...levelsDb].reverse().flat().map(shade));
  contextOf(canvas).putImageData(image, 0, 0);
  return canvas;
}

/** @param {Surface} surface @param {Shown} shown */
function drawTimes(surface, shown) {
  const lines = linesOf(shown);
  /** @param {number} top @param {string} title @param {(band: import("./measurements.js").Band) => number | null} of */
  function drawOne(top, title, of) {
    const known = lines.flatMap(({ curves }) => curves.bands.map(of)).filter((value) => value !== null);
    const [min, max] = [Math.min(0, ...known), Math.max(0.1, ...known)];
    const margin = 0.15 * (max - min);
    const chart = new Chart(surface, top, top + surface.height / 2, title, min && min - margin, max + margin);
    chart.frequencyAxis(OCTAVES_SCALE);
    for (const { curves, colour, width } of lines) {
      const [hz, values] = [curves.bands.map((band) => band.centre_hz), withGaps(curves.bands.map(of))];
      chart.line(hz, values, colour, width);
      for (const [i, value] of values.entries())
        surface.fill({ x: chart.x(hz[i]) - 3, y: chart.y(value) - 3, width: 6, height: 6 }, colour);
    }
  }
  drawOne(0, "T30, or T20 where the noise allows no more; s over Hz", (band) => band.t30_s ?? band.t20_s);
  drawOne(surface.height / 2, "Clarity C50, dB over Hz", (band) => band.c50_db);
}

/** @param {Surface} surface @param {Shown} shown */
function drawImpulse(surface, { chosen }) {
  /** @type {{start_s: number, values: number[], envelope_step_s: number, envelope_db: number[]}} */
  const { start_s, values, envelope_step_s, envelope_db } = chosen.impulse;
  const timesMs = values.map((_, i) => 1000 * (start_s + i / chosen.sample_rate));
  new Chart(surface, 0, surface.height / 2, "Impulse response, over ms", -1.05, 1.05)
    .linearAxis(-5, surface.width < 600 ? 30 : 100)
    .line(timesMs, values, chosen.colour);
  const timesS = envelope_db.map((_, i) => i * envelope_step_s);
  new Chart(surface, surface.height / 2, surface.height, "Its envelope, dB over s", -100, 0)
    .linearAxis(0, Math.max(0.1, ...timesS))
    .line(timesS, envelope_db, chosen.colour);
}

/** @param {Surface} surface @param {Shown} shown */
function drawDistortion(surface, { chosen: { distortion } }) {
  if (!distortion) return drawMessage(surface, "An impulse response does not tell the distortion.");
  if (distortion.thd_db.every((/** @type {number | null} */ db) => db === null))
    return drawMessage(surface, "No distortion stands out of the noise. To see less of it, play louder.");
  const percent = (/** @type {number} */ db) => `${Number((100 * 10 ** (db / 20)).toPrecision(1))}%`;
  const chart = new Chart(surface, 0, surface.height, "Harmonics over the fundamental's Hz", -80, 0, 10, percent);
  chart.frequencyAxis(new Scale("log", MIN_HZ, distortion.frequencies_hz.at(-1)));
  for (const [i, name] of HARMONICS.entries()) {
    const colour = i ? SERIES_COLOURS[i] : COLOURS.text;
    chart.line(distortion.frequencies_hz, withGaps(distortion[`${name}_db`]), colour, i ? 1.5 : 3);
    surface.text(name.toUpperCase(), chart.box.x + 20 + 34 * i, chart.box.y + 14, colour);
  }
}

/** @type {Record<string, (surface: Surface, shown: Shown, colours: string) => void>} */
export const CHARTS = { response: drawResponse, times: drawTimes, impulse: drawImpulse, distortion: drawDistortion };
