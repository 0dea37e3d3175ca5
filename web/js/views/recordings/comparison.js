// The selection's mean spectrum, laid over those that were kept: from this recording or from others.

import { fixed, hertz, signed } from "../../model/format.js";
import { clamp, Scale } from "../../model/scale.js";
import { recordingTimeline } from "../../model/timeline.js";
import { Chart, SERIES_COLOURS } from "../../ui/chart.js";
import { button, withSwatch } from "../../ui/controls.js";
import { element } from "../../ui/dom.js";
import { COLOURS } from "../../ui/surface.js";

/**
 * @typedef {object} MeanSpectrum
 * @property {string} name Its recording's.
 * @property {number} start
 * @property {string} unit
 * @property {number} laeq
 * @property {number} lceq
 * @property {number} lzeq
 * @property {number[]} frequencies_hz
 * @property {number[]} levels_db
 */

const KEPT_COLOURS = SERIES_COLOURS.slice(1, 5);

/** @param {MeanSpectrum} spectrum */
const label = ({ name, start }) => `${name}, from ${recordingTimeline(null).brief(start)}`;

export class Comparison {
  list = element("div", { id: "comparisons" });
  /** @type {{spectrum: MeanSpectrum, colour: string}[]} */
  #kept = [];
  /** @type {MeanSpectrum | null} */
  #current = null;
  /** @type {{box: import("../../ui/surface.js").Box, scale: Scale} | null} */
  #drawn = null;
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
  }

  get #curves() {
    const isKept = this.#kept.some(({ spectrum }) => spectrum === this.#current);
    return this.#current && !isKept
      ? [...this.#kept, { spectrum: this.#current, colour: SERIES_COLOURS[0] }]
      : this.#kept;
  }

  get isEmpty() {
    return !this.#curves.length;
  }

  /** The oldest gives way to a fifth. @param {MeanSpectrum} spectrum */
  keep(spectrum) {
    const others = this.#kept.filter((each) => each.spectrum !== spectrum).slice(1 - KEPT_COLOURS.length);
    const colour = KEPT_COLOURS.find((each) => others.every((other) => other.colour !== each)) ?? KEPT_COLOURS[0];
    this.#kept = [...others, { spectrum, colour }];
    this.show(spectrum);
  }

  /** List the kept ones, each with how much louder the selection is. @param {MeanSpectrum | null} current */
  show(current) {
    this.#current = current;
    const chips = this.#kept.map(({ spectrum, colour }) => {
      const chip = button("", `${label(spectrum)}. Click to remove it.`, () => {
        this.#kept = this.#kept.filter((each) => each.spectrum !== spectrum);
        this.show(this.#current);
        this.#app.change();
      });
      const isComparable = current && current !== spectrum && current.unit === spectrum.unit;
      const reading = isComparable ? `now ${signed(current.laeq - spectrum.laeq, 1)}` : fixed(spectrum.laeq, 1);
      chip.append(element("span", {}, label(spectrum)), `${reading} dB(A) ×`);
      return withSwatch(chip, colour);
    });
    this.list.replaceChildren(...chips);
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {number} top */
  draw(surface, top) {
    const curves = this.#curves;
    this.#drawn = null;
    if (!curves.length) return;
    const [levels, frequencies] = [
      curves.flatMap((each) => each.spectrum.levels_db),
      curves.flatMap((each) => each.spectrum.frequencies_hz),
    ];
    const max = 10 * Math.ceil(Math.max(...levels) / 10 + 0.1);
    const min = clamp(10 * Math.floor(Math.min(...levels) / 10), max - 100, max - 30);
    const units = [...new Set(curves.map(({ spectrum }) => spectrum.unit))];
    const scale = new Scale(this.#app.state.now.axis, Math.min(...frequencies), Math.max(...frequencies));
    const chart = new Chart(
      surface,
      top,
      surface.height,
      `Mean spectrum, ${units.join(" and ")}`,
      min,
      max,
    ).frequencyAxis(scale);
    if (units.length > 1) chart.annotate("Only some are calibrated", COLOURS.warn);
    for (const { spectrum, colour } of curves) chart.line(spectrum.frequencies_hz, spectrum.levels_db, colour, 1.25);
    this.#drawn = { box: chart.box, scale };
  }

  /** Each curve's level at a point of the chart, the kept ones first. @param {{x: number, y: number}} point */
  read({ x, y }) {
    if (!this.#drawn) return "";
    const { box, scale } = this.#drawn;
    if (x < box.x || x > box.x + box.width || y < box.y || y > box.y + box.height) return "";
    const [low, hz, high] = [-2, 0, 2].map((dx) => scale.hz((x + dx - box.x) / box.width));
    const levels = this.#curves.map(({ spectrum: { frequencies_hz, levels_db } }) => {
      const near = levels_db.filter((_, i) => frequencies_hz[i + 1] >= low && frequencies_hz[i - 1] <= high);
      return near.length ? `${fixed(Math.max(...near), 1)} dB` : "–";
    });
    return [`${hertz(hz, (high - low) / 4)} Hz`, ...levels].join(" · ");
  }
}
