// Draws a span of the history or of a recording: the spectrum over the levels, with time running to the right.

import { REASSIGN_BACKGROUND_DB } from "../model/auto-range.js";
import { palette } from "../model/colours.js";
import { EVENT_COLOURS, eventText } from "../model/events.js";
import { fixed, hertz, note } from "../model/format.js";
import { NO_DATA, Projection, scaleOf } from "../model/projection.js";
import { clamp } from "../model/scale.js";
import { frequencyTicks, noteTicks } from "../model/ticks.js";
import { LOCAL_TIME } from "../model/timeline.js";
import { Chart, SERIES_COLOURS } from "./chart.js";
import { COLOURS, contextOf } from "./surface.js";

/**
 * @typedef {Pick<import("../net/history.js").History, "start" | "end" | "unit" | "grid" | "times" | "rows" | "laeq">
 *   & {lafmax?: (number | null)[], peak_db?: (number | null)[], reassign?: boolean}} Spectra
 */
/** @typedef {import("./surface.js").Surface} Surface */

const UNDER_PX = 6;
const LOUD_PX = 6; // the height of a loud event's mark, under those of the alerts
const HATCH = 0xff342a24;

export class TimePicture {
  box = { x: 0, y: 0, width: 1, height: 1 };
  start = 0;
  end = 1;
  /** The levels' part, below the spectrum's `box`. */
  levelBox = this.box;
  timeline = LOCAL_TIME;
  /** The band shown, if not that of the rows. @type {import("../model/scale.js").Scale | null} */
  band = null;
  /** The levels that the colours span. */
  range = { min: -110, max: -10 };
  #scale = scaleOf({ axis: "log", fmin: 10, fmax: 24_000, bins: 1 });
  #captionEndX = 0;
  #image = document.createElement("canvas");
  /** @type {unknown[]} */
  #cacheKey = [];

  /** @param {number} time */
  x(time) {
    return this.box.x + ((time - this.start) / (this.end - this.start)) * this.box.width;
  }

  /** @param {number} x */
  timeAt(x) {
    return this.start + ((x - this.box.x) / this.box.width) * (this.end - this.start);
  }

  /** @param {number} hz */
  y(hz) {
    return this.box.y + (1 - this.#scale.position(hz)) * this.box.height;
  }

  /** @param {number} y */
  hzAt(y) {
    return this.#scale.hz(1 - (y - this.box.y) / this.box.height);
  }

  /**
   * Draw the picture. While a new span loads, `spectra` is still the old one, and is drawn at its own times.
   * @param {Surface} surface @param {Spectra} spectra @param {import("../model/events.js").Event[]} events
   * @param {import("../state.js").Choices} choices @param {number} height How much of the surface it takes.
   */
  draw(surface, spectra, events, choices, height = surface.height) {
    const split = Math.min(Math.round(height * 0.74), height - 72);
    const [highest, highestName] = spectra.peak_db ? [spectra.peak_db, "peak"] : [spectra.lafmax ?? [], "LAFmax"];
    const levels = [...spectra.laeq, ...highest].filter((db) => db !== null);
    const top = 10 * Math.ceil(Math.max(-150, ...levels) / 10 + 0.1);
    const bottom = clamp(10 * Math.floor(Math.min(top, ...levels) / 10), top - 90, top - 20);
    const chart = new Chart(surface, split, height + 16, `LAeq and ${highestName}, ${spectra.unit}`, bottom, top);
    const box = { x: chart.box.x, y: 30, width: chart.box.width, height: split - 52 };
    [this.box, this.levelBox, this.#scale] = [box, chart.box, this.band ?? scaleOf(spectra.grid)];
    this.#paint(spectra, Math.max(1, Math.round(box.height * surface.ratio)), choices);
    surface.fill(box, COLOURS.plot);
    const [left, right] = [this.x(spectra.start), this.x(spectra.end)];
    surface.clipped(box, () => surface.context.drawImage(this.#image, left, box.y, right - left, box.height));

    for (const { hz, label } of (choices.notes ? noteTicks : frequencyTicks)(this.#scale, 1.5 * box.height))
      surface.text(label, box.x - 6, this.y(hz), COLOURS.dim, "right");
    this.#timeAxis(surface, chart.box);
    chart.customAxis((time) => (time - this.start) / (this.end - this.start));
    const middles = spectra.times.map((time) => time - (spectra.end - spectra.start) / spectra.times.length / 2);
    chart.line(
      middles,
      highest.map((db) => db ?? Number.NaN),
      SERIES_COLOURS[1],
    );
    chart.line(
      middles,
      spectra.laeq.map((db) => db ?? Number.NaN),
      SERIES_COLOURS[0],
    );
    surface.clipped({ ...box, y: box.y - 6, height: box.height + 6 }, () => {
      for (const event of events) {
        const [from, to] = [this.x(event.start), this.x(event.end ?? spectra.end)];
        const colour = EVENT_COLOURS[event.kind];
        if (event.kind === "alert")
          surface.fill({ x: from, y: box.y - 6, width: Math.max(3, to - from), height: 5 }, colour);
        else if (event.kind === "tone")
          drawBracket(surface, from, to, this.y(event.frequency_hz ?? 0), event.end !== null);
      }
    });
    for (const event of events) if (event.kind === "loud") this.#markLoud(surface, event);
    surface.text(this.timeline.text(this.start), box.x, 13, COLOURS.text, "left");
    this.#colourScale(surface, spectra.unit, choices.colours);
  }

  /** Say what it is of, as far as there is room beside the colour scale. @param {Surface} surface @param {string} text */
  caption(surface, text) {
    const x = this.box.x + surface.measure(this.timeline.text(this.start)) + 16;
    const box = { x, y: 0, width: Math.max(0, this.#captionEndX - x), height: 22 };
    surface.clipped(box, () => surface.text(text, x, 13, COLOURS.dim, "left"));
  }

  /**
   * The loud event whose mark is at a point, or the nearest within a few pixels.
   * @template {import("../model/events.js").Event} T
   * @param {T[]} events @param {{x: number, y: number}} point
   */
  loudAt(events, { x, y }) {
    const isInRow = y > this.levelBox.y || (y >= this.box.y && y < this.box.y + 2 * LOUD_PX);
    const distance = (/** @type {T} */ { start, end }) => Math.max(this.x(start) - x, x - this.x(end ?? this.end), 0);
    const near = events.filter((event) => isInRow && event.kind === "loud" && distance(event) < 6);
    return near.sort((a, b) => distance(a) - distance(b)).at(0);
  }

  /**
   * The name of the sound whose bracket is at a point, or of the loud event whose mark is.
   * @param {import("../model/events.js").Event[]} events @param {{x: number, y: number}} point
   */
  name(events, { x, y }) {
    const sound = events.find(
      ({ kind, start, end, frequency_hz: hz }) =>
        kind === "tone" &&
        x > this.x(start) - 2 &&
        x < this.x(end ?? this.end) + 2 &&
        Math.abs(this.y(hz ?? 0) + UNDER_PX - y) < 4,
    );
    const event = sound ?? this.loudAt(events, { x, y });
    return event ? eventText(event) : "";
  }

  /**
   * The reading at a point of the spectrum, if there is one.
   * @param {Spectra} spectra @param {{x: number, y: number}} point
   */
  read(spectra, { x, y }) {
    const [time, hz] = [this.timeAt(x), this.hzAt(y)];
    if (y <= this.box.y || y > this.box.y + this.box.height || time < this.start || time > this.end) return "";
    const db = this.peakNear(spectra, time, y, 0.5)?.db;
    const texts = [
      this.timeline.text(time, this.timeAt(x + 1) - time),
      `${hertz(hz, this.hzAt(y - 1) - hz)} Hz`,
      note(hz),
      db === undefined ? "no data" : `${fixed(db, 1)} dB`,
    ];
    return texts.filter(Boolean).join(" · ");
  }

  /**
   * The highest cell within some pixels of a height, or null where there is no data.
   * @param {Spectra} spectra @param {number} time @param {number} y @param {number} reachPx
   */
  peakNear({ start, end, rows, grid }, time, y, reachPx) {
    const [row, scale] = [rows[Math.floor(((time - start) / (end - start)) * rows.length)], scaleOf(grid)];
    const [first, last] = [reachPx, -reachPx].map((dy) => Math.floor(scale.position(this.hzAt(y + dy)) * grid.bins));
    if (!row || last < 0 || first >= grid.bins) return null;
    const cells = row.subarray(Math.max(0, first), last + 1);
    const top = Math.max(...cells);
    const middle = Math.max(0, first) + (cells.indexOf(top) + cells.lastIndexOf(top) + 1) / 2;
    return { hz: scale.hz(middle / grid.bins), db: top / 100 };
  }

  /**
   * Draw a bar over the spectrum, and shade the levels.
   * @param {Surface} surface @param {import("../model/events.js").Event} event
   */
  #markLoud(surface, { start, end }) {
    const { box, levelBox } = this;
    const [x, width] = [this.x(start), Math.max(3, this.x(end ?? this.end) - this.x(start))];
    surface.clipped(box, () => surface.fill({ x, y: box.y, width, height: LOUD_PX }, EVENT_COLOURS.loud));
    surface.clipped(levelBox, () => surface.fill({ ...levelBox, x, width }, `${EVENT_COLOURS.loud}28`));
  }

  /** @param {Spectra} spectra @param {number} height @param {import("../state.js").Choices} choices */
  #paint(spectra, height, { colours, auto, min, max }) {
    const cacheKey = [spectra, height, this.#scale.axis, this.#scale.fmin, this.#scale.fmax, colours, auto, min, max];
    if (cacheKey.every((part, i) => part === this.#cacheKey[i])) return;
    this.#cacheKey = cacheKey;
    this.range = auto ? fittingRange(spectra) : { min, max };
    const [colourMap, width] = [palette(colours), spectra.rows.length];
    const image = new ImageData(width, height);
    const [pixels, column] = [new Uint32Array(image.data.buffer), new Int16Array(height)];
    const projection = new Projection(this.#scale, height);
    const gain = 2.56 / (this.range.max - this.range.min);
    for (const [x, row] of spectra.rows.entries()) {
      if (row) projection.project(spectra.grid, row, column.fill(NO_DATA));
      for (let i = 0; i < height; i++) {
        const pixel = row
          ? colourMap[clamp(Math.floor((column[i] - 100 * this.range.min) * gain), 0, 255)]
          : (x + i) % 12
            ? 0
            : HATCH;
        pixels[(height - 1 - i) * width + x] = pixel;
      }
    }
    Object.assign(this.#image, { width, height });
    contextOf(this.#image).putImageData(image, 0, 0);
  }

  /**
   * Draw the time axis.
   * @param {Surface} surface @param {import("./surface.js").Box} below
   */
  #timeAxis(surface, below) {
    const { box } = this;
    for (const { time, text } of this.timeline.ticks(this.start, this.end, box.width)) {
      surface.vertical(this.x(time), box.y + box.height, 3, COLOURS.dim);
      surface.vertical(this.x(time), below.y, below.height, COLOURS.grid);
      if (this.x(time) < surface.width - 26) surface.text(text, this.x(time), box.y + box.height + 12, COLOURS.text);
    }
  }

  /** @param {Surface} surface @param {string} unit @param {string} colours */
  #colourScale(surface, unit, colours) {
    const high = `${fixed(this.range.max, 0)} ${unit}`;
    const width = surface.width < 600 ? 64 : 128;
    const left = Math.round(this.box.x + this.box.width - surface.measure(high) - 6 - width);
    this.#captionEndX = left - 40;
    const bytes = new Uint8Array(palette(colours).buffer);
    for (let x = 0; x < width; x++) {
      const at = 4 * Math.floor((256 * x) / width);
      surface.fill({ x: left + x, y: 9, width: 1.5, height: 8 }, `rgb(${bytes.subarray(at, at + 3).join()})`);
    }
    surface.text(fixed(this.range.min, 0), left - 6, 13, COLOURS.dim, "right");
    surface.text(high, this.box.x + this.box.width, 13, COLOURS.dim, "right");
  }
}

/**
 * Draw a sound's duration just under its line.
 * @param {Surface} surface @param {number} from @param {number} to @param {number} y @param {boolean} hasEnded
 */
function drawBracket(surface, from, to, y, hasEnded) {
  surface.horizontal(from, y + UNDER_PX, to - from, `${EVENT_COLOURS.tone}a0`);
  for (const x of hasEnded ? [from, to] : [from]) surface.vertical(x, y + UNDER_PX - 4, 5, EVENT_COLOURS.tone);
}

/** Choose the colours' range, from the noise floor to the loudest level. @param {Spectra} spectra */
function fittingRange({ rows, reassign }) {
  const present = rows.filter((row) => row !== null);
  if (!present.length) return { min: -110, max: -10 };
  const max = 10 * Math.ceil(Math.max(-15_000, ...present.map((row) => Math.max(...row))) / 1000);
  const some = present.filter((_, i) => i % Math.ceil(present.length / 16) === 0);
  const floors = some.map((row) => row.toSorted()[row.length >> 2]).sort((a, b) => a - b);
  const floor = floors[floors.length >> 2] / 100 + (reassign ? REASSIGN_BACKGROUND_DB : 0); // a moment of silence should not wash out the rest
  return { min: clamp(5 * Math.floor(floor / 5) - 5, max - 110, max - 30), max };
}
