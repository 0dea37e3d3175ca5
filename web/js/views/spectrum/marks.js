// Events on the waterfall: a bracket along each sound and a bar beside each loud event, both named on hover or tap,
// and a bar with a name for each alert.

import { EVENT_COLOURS, eventName, eventText } from "../../model/events.js";
import { overlap } from "../../ui/surface.js";

/** @typedef {import("../../model/events.js").Event} Event */
/** @typedef {import("../../ui/surface.js").Surface} Surface */
/** @typedef {import("../../ui/gestures.js").Point} Point */
/** @typedef {{box: import("../../ui/surface.js").Box, event: Event}} Target */

const BESIDE_PX = 7; // so that the bracket does not hide its line

/** @param {Target[]} targets @param {Point} point */
export const targetAt = (targets, point) =>
  targets.findLast(({ box }) => overlap(box, { ...point, width: 0, height: 0 }));

/**
 * Draw the events, and return their boxes for hit testing.
 * @param {Surface} surface @param {import("./scene.js").Scene} scene @param {Iterable<Event>} events
 */
export function drawEvents(surface, scene, events) {
  const { waterfall } = scene;
  /** @type {Target[]} */
  const sounds = [];
  /** @type {Target[]} */
  const alerts = [];
  surface.clipped(waterfall, () => {
    for (const event of events) {
      const [top, bottom] = [Math.max(waterfall.y, scene.timeY(event.end ?? scene.time)), scene.timeY(event.start)];
      if (top > waterfall.y + waterfall.height || bottom < waterfall.y) continue;
      const [colour, height] = [
        EVENT_COLOURS[event.kind],
        Math.max(2, Math.min(bottom, waterfall.y + waterfall.height) - top),
      ];
      if (event.kind === "alert") {
        const x = waterfall.x + waterfall.width - 4;
        surface.fill({ x, y: top, width: 4, height }, colour);
        const name = eventName(event).slice(0, 40);
        const box = surface.tagBox(name, x - 10 - surface.measure(name) / 2, bottom - 8, waterfall);
        while (alerts.some((other) => overlap(box, other.box)) && box.x > waterfall.x) box.x -= 12;
        surface.tag(name, box, colour);
        alerts.push({ box, event });
      } else if (event.kind === "loud") {
        const box = { x: waterfall.x, y: top, width: 5, height: Math.max(4, height) };
        surface.fill(box, colour);
        sounds.push({ box: { ...box, y: top - 4, width: 16, height: box.height + 8 }, event });
      } else if (scene.shows(event.frequency_hz ?? 0)) {
        const x = scene.x(event.frequency_hz ?? 0) - BESIDE_PX;
        surface.vertical(x, top, height, `${colour}a0`);
        for (const y of event.end === null ? [bottom] : [top, bottom]) surface.horizontal(x, y, 5, colour);
        sounds.push({ box: { x: x - 6, y: top, width: 8, height }, event });
      }
    }
  });
  return [...sounds, ...alerts];
}

/**
 * Name a loud event or a sound, and show which lines are the sound's own.
 * @param {Surface} surface @param {import("./scene.js").Scene} scene @param {Target} target @param {number} y
 */
export function drawSoundLabel(surface, scene, { box, event }, y) {
  for (const { frequency_hz: hz } of event.lines ?? []) {
    if (scene.shows(hz)) surface.vertical(scene.x(hz) - BESIDE_PX, box.y, box.height, EVENT_COLOURS.tone);
  }
  const text = eventText(event);
  surface.tag(text, surface.tagBox(text, box.x, y + 26, scene.waterfall), EVENT_COLOURS[event.kind]);
}
