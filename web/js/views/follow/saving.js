// What Follow saves: its picture and its numbers, each with the kept readings.

import { csvText } from "../../model/csv.js";
import { csvOf, SERIES_COLOURS } from "../../ui/chart.js";
import { element } from "../../ui/dom.js";
import { COLOURS, contextOf } from "../../ui/surface.js";
import { textsOf } from "./comparison.js";

/** @typedef {import("../../model/kept-readings.js").Compared} Compared */

const ROW_PX = 52;
const MARGIN_PX = 14;

/** The view's picture, with a bar for each reading under it. @param {import("../../ui/surface.js").Surface} surface @param {Compared[]} rows */
export function pictureWith(surface, rows) {
  if (!rows.length) return surface.canvas;
  const { width, height, ratio } = surface;
  const canvas = element("canvas");
  canvas.width = surface.canvas.width;
  canvas.height = Math.round((height + rows.length * ROW_PX + MARGIN_PX) * ratio);
  const context = contextOf(canvas);
  context.fillStyle = COLOURS.background;
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(surface.canvas, 0, 0);
  context.scale(ratio, ratio);
  context.font = surface.context.font;
  const barWidth = width - 2 * MARGIN_PX;
  for (const [i, row] of rows.entries()) {
    const [y, { name, difference, level, time }] = [height + i * ROW_PX + 20, textsOf(row, i)];
    context.fillStyle = SERIES_COLOURS[0];
    context.fillRect(MARGIN_PX, y + 5, row.share * barWidth, 8);
    Object.assign(context, { fillStyle: COLOURS.text, textAlign: "right" }).fillText(difference, width - MARGIN_PX, y);
    Object.assign(context, { textAlign: "left" }).fillText(name, MARGIN_PX, y, barWidth - 80);
    Object.assign(context, { fillStyle: COLOURS.dim }).fillText(`${level} at ${time}`, MARGIN_PX, y + 26);
  }
  return canvas;
}

/**
 * A row for each point of the curve, and then one for each kept reading, which alone fill the last columns.
 * @param {import("../../model/kept-readings.js").Point[]} points @param {Compared[]} rows
 */
export function csvWith(points, rows) {
  const hundredths = (/** @type {number | null} */ db) => db && Number(db.toFixed(2));
  const all = [...points, ...rows.map((row) => row.reading)];
  const kept = (/** @type {(row: Compared) => string | number | null} */ cell) => [
    ...points.map(() => null),
    ...rows.map(cell),
  ];
  return csvOf({
    time: all.map((each) => each.time),
    level_db: all.map((each) => hundredths(each.level_db)),
    noise_db: all.map((each) => hundredths(each.noise_db)),
    ...(rows.length && {
      place: kept((row) => csvText(row.reading.name)),
      unit: kept((row) => csvText(row.reading.unit)),
      clear_of_noise: kept((row) => String(row.reading.is_clear)),
      difference_db: kept((row) => hundredths(row.differenceDb)),
    }),
  });
}
