// Events on the waterfall: a tick at each end of a tone, and a bar with a name for each alert.

import { EVENT_INK, eventName } from "../../model/events.js";
import { overlap } from "../../ui/surface.js";

/** @typedef {import("../../model/events.js").Event} Event */
/** @typedef {{box: import("../../ui/surface.js").Box, event: Event}} Target */

/**
 * Returns what can be clicked.
 * @param {import("../../ui/surface.js").Surface} surface @param {import("./scene.js").Scene} scene
 * @param {Iterable<Event>} events
 */
export function drawEvents(surface, scene, events) {
  const { fall } = scene;
  /** @type {Target[]} */
  const targets = [];
  surface.clipped(fall, () => {
    for (const event of events) {
      const [top, bottom] = [Math.max(fall.y, scene.timeY(event.end ?? scene.time)), scene.timeY(event.start)];
      if (top > fall.y + fall.height || bottom < fall.y) continue;
      const colour = EVENT_INK[event.kind];
      if (event.kind === "alert") {
        const x = fall.x + fall.width - 4;
        surface.fill({ x, y: top, width: 4, height: Math.max(2, bottom - top) }, colour);
        const name = eventName(event).slice(0, 40);
        const box = surface.tagBox(name, x - 10 - surface.measure(name) / 2, bottom - 8, fall);
        while (targets.some((other) => overlap(box, other.box)) && box.x > fall.x) box.x -= 12;
        surface.tag(name, box, colour);
        targets.push({ box, event });
      } else if (scene.shows(event.frequency_hz ?? 0)) {
        const x = scene.x(event.frequency_hz ?? 0);
        for (const y of event.end === null ? [bottom] : [top, bottom]) {
          surface.horizontal(x - 5, y, 11, colour);
          targets.push({ box: { x: x - 7, y: y - 4, width: 14, height: 8 }, event });
        }
      }
    }
  });
  return targets;
}
