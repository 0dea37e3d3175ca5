// A plain chart on a surface: a grid, two labelled axes, and lines. The measurement views draw with it.

import { fixed } from "../model/format.js";
import { frequencyTicks, multiples, roundStep } from "../model/ticks.js";
import { INK } from "./surface.js";

/** @typedef {import("./surface.js").Surface} Surface */

export const SERIES_INK = ["#7cc4ff", "#ffb454", "#6fd6a0", "#c9a2ff", "#ff8fc0", "#e6d36a", "#6fdde0", "#ff9466"];

const LINE_PX = 20;

export class Chart {
  /** From a value to 0 … 1 across the chart. @type {(value: number) => number} */
  #place = (value) => value;
  #surface;
  #least;
  #most;

  /**
   * Draw the ground and the vertical axis, between two heights of the surface.
   * @param {Surface} surface @param {number} top @param {number} bottom
   * @param {string} title @param {number} least @param {number} most @param {number} [step]
   * @param {(value: number) => string} [label]
   */
  constructor(surface, top, bottom, title, least, most, step, label) {
    const x = surface.width < 600 ? 44 : 58;
    this.#surface = surface;
    this.#least = least;
    this.#most = most;
    this.box = {
      x,
      y: surface.snap(top + 24),
      width: surface.width - x - 14,
      height: Math.max(8, surface.snap(bottom - top - 48)),
    };
    const { box } = this;
    surface.fill(box, INK.plot);
    surface.text(title, box.x, box.y - 10, INK.text, "left");
    const every = step ?? roundStep(((most - least) * 30) / box.height);
    for (const value of multiples(least, most, every)) {
      surface.horizontal(box.x, this.y(value), box.width, INK.grid);
      surface.text(label?.(value) ?? fixed(value, decimalsOf(every)), box.x - 6, this.y(value), INK.dim, "right");
    }
  }

  /** @param {number} value */
  x(value) {
    return this.box.x + this.#place(value) * this.box.width;
  }

  /** @param {number} value */
  y(value) {
    return this.box.y + ((this.#most - value) / (this.#most - this.#least)) * this.box.height;
  }

  /** Give it an even horizontal axis. @param {number} from @param {number} to @param {number} [leastStep] */
  across(from, to, leastStep = 0) {
    this.#place = (value) => (value - from) / (to - from);
    const step = roundStep(Math.max(leastStep, ((to - from) * 60) / this.box.width));
    for (const value of multiples(from, to, step)) this.#tick(value, fixed(value, decimalsOf(step)));
    return this;
  }

  /** Give it a horizontal axis that the caller labels. @param {(value: number) => number} place */
  along(place) {
    this.#place = place;
  }

  /** Give it a frequency axis. @param {import("../model/scale.js").Scale} scale */
  over(scale) {
    this.#place = (hz) => scale.place(hz);
    for (const { hz, label } of frequencyTicks(scale, this.box.width)) this.#tick(hz, label);
    return this;
  }

  /** A remark at the top right. @param {string} text */
  remark(text, colour = INK.dim) {
    this.#surface.text(text, this.box.x + this.box.width, this.box.y - 10, colour, "right");
  }

  /** A NaN breaks the line. @param {number[]} xs @param {number[]} ys @param {string} colour */
  line(xs, ys, colour, lineWidth = 1) {
    const { context } = this.#surface;
    this.#surface.clipped(this.box, () => {
      context.beginPath();
      for (const [i, y] of ys.entries())
        context[Number.isNaN(ys[i - 1]) ? "moveTo" : "lineTo"](this.x(xs[i]), this.y(y));
      Object.assign(context, { strokeStyle: colour, lineWidth, lineJoin: "bevel" });
      context.stroke();
    });
  }

  /** @param {number} from @param {number} to @param {number} value @param {string} colour */
  bar(from, to, value, colour) {
    const [surface, { box }] = [this.#surface, this];
    const [x, y] = [surface.snap(this.x(from)), surface.snap(Math.max(box.y, this.y(value)))];
    const gap = this.x(to) - x > 5 ? 1 : 0;
    const shape = { x: x + gap, y, width: surface.snap(this.x(to)) - x - gap, height: box.y + box.height - y };
    if (shape.height <= 0) return;
    surface.fill(shape, `${colour}70`);
    surface.fill({ ...shape, height: Math.min(2, shape.height) }, colour);
  }

  /** @param {number} value @param {string} label */
  #tick(value, label) {
    const [surface, { box }] = [this.#surface, this];
    surface.vertical(this.x(value), box.y, box.height, label ? INK.grid : INK.faintGrid);
    surface.text(label, this.x(value), box.y + box.height + 12, INK.dim);
  }
}

/** @param {number} step */
const decimalsOf = (step) => Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));

/** The top of an axis: it rises at once, and falls only when it is far too high. @param {number} top @param {number} wanted @param {number} step */
export const settledTop = (top, wanted, step) =>
  wanted > top || wanted < top - 2.5 * step || Number.isNaN(top) ? step * Math.ceil(wanted / step) : top;

/** Say why there is nothing to draw, and what to do. @param {Surface} surface @param {string} text @param {string[]} advice */
export function explain(surface, text, ...advice) {
  const { context } = surface;
  const [font, width] = [context.font, Math.min(520, surface.width - 32)];
  const paragraphs = [text.replace(/^./, (letter) => letter.toUpperCase()), ...advice].map((paragraph, i) => {
    context.font = font.replace(/^[\d.]+px/, i ? "13px" : "15px");
    return { font: context.font, colour: i ? INK.dim : INK.text, lines: wrapped(surface, paragraph, width) };
  });
  const height = paragraphs.reduce((sum, { lines }) => sum + LINE_PX * (lines.length + 0.5), 0);
  let y = Math.max(LINE_PX, (surface.height - height) / 2);
  const x = (surface.width - (advice.length ? width : 0)) / 2;
  for (const paragraph of paragraphs) {
    context.font = paragraph.font;
    for (const line of paragraph.lines) {
      surface.text(line, x, y, paragraph.colour, advice.length ? "left" : "center");
      y += LINE_PX;
    }
    y += LINE_PX / 2;
  }
  context.font = font;
}

/** @param {Surface} surface @param {string} text @param {number} width */
function wrapped(surface, text, width) {
  const [first, ...words] = text.split(" ");
  const lines = [first];
  for (const word of words) {
    if (surface.measure(`${lines.at(-1)} ${word}`) > width) lines.push(word);
    else lines[lines.length - 1] += ` ${word}`;
  }
  return lines;
}

/** A large reading under a caption. @param {Surface} surface @param {string} caption @param {string} value @param {number} x @param {number} y @param {number} size */
export function headline(surface, caption, value, x, y, size, colour = INK.text) {
  surface.text(caption, x, y, INK.dim, "left");
  const { font } = surface.context;
  surface.context.font = font.replace(/^[\d.]+px/, `600 ${size}px`);
  surface.text(value, x, y + 12 + size / 2, colour, "left");
  surface.context.font = font;
}

/** @param {Record<string, (number | string | null)[]>} columns */
export function csvOf(columns) {
  const values = Object.values(columns);
  const lines = values[0].map((_, row) => values.map((column) => column[row] ?? "").join());
  return `${[Object.keys(columns).join(), ...lines].join("\n")}\n`;
}
