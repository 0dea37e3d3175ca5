// The events that the page knows of, and their wording.

import { clock, duration, fixed } from "./format.js";
import { loudText } from "./loud-events.js";

/**
 * @typedef {object} Event
 * @property {string} id
 * @property {"tone" | "alert" | "loud"} kind
 * @property {string | null} rule
 * @property {number} start
 * @property {number | null} end
 * @property {number | null} frequency_hz
 * @property {number | null} level_db
 * @property {string} unit
 * @property {{frequency_hz: number}[]} [lines] Of a sound.
 * @property {string | null} [name] What the user calls a sound.
 * @property {string} [hint]
 */

export const EVENT_COLOURS = { tone: "#9fe8ff", alert: "#ff6f6f", loud: "#ffc247" };
const MAX_EVENTS = 500;
const LEVELS = ["level_db", "lafmax", "lcfmax", "background_db"];

/**
 * Add or update an event. When there are too many, drop the oldest that have ended.
 * @param {Map<string, Event>} events @param {Event} event
 */
export function storeEvent(events, event) {
  if (events.get(event.id)?.end == null) events.set(event.id, event);
  for (const [id, { end }] of events) {
    if (events.size <= MAX_EVENTS) break;
    if (end !== null) events.delete(id);
  }
}

/** @param {Event} event */
export const eventName = ({ rule, name, frequency_hz: hz }) => rule ?? name ?? `${fixed(hz ?? 0, 1)} Hz`;

/**
 * Give an event from before a calibration in dB SPL, as the history gives the levels of that time.
 * @template {Event} T
 * @param {T} event @param {string} unit The one that is shown. @param {number | null} offsetDb @returns {T}
 */
export function inUnit(event, unit, offsetDb) {
  if (event.unit !== "dBFS" || unit !== "dB SPL" || offsetDb === null) return event;
  const levels = Object.entries(event).filter(([name, db]) => LEVELS.includes(name) && db !== null);
  return { ...event, ...Object.fromEntries(levels.map(([name, db]) => [name, Number(db) + offsetDb])), unit };
}

/**
 * An event's row in the history's table. A level that is not in the column's unit names its own.
 * @param {Event} event @param {string} unit
 */
export const eventCells = (event, unit) => [
  clock(event.start),
  eventName(event),
  event.level_db === null ? "" : fixed(event.level_db, 0) + (event.unit === unit ? "" : ` ${event.unit}`),
  event.end === null ? "now" : duration(Math.max(0.1, event.end - event.start)),
];

/** Describe a sound or a loud event in one line, for its label. @param {Event} event */
export function eventText(event) {
  if (event.kind === "loud") return loudText(/** @type {import("./loud-events.js").LoudEvent} */ (event));
  const { lines = [], hint, start, end } = event;
  const when = end === null ? `since ${clock(start)}` : `for ${duration(Math.max(0.1, end - start))}`;
  return [eventName(event), hint || (lines.length > 1 ? `${lines.length} lines` : "a steady tone"), when].join(" · ");
}
