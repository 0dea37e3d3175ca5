// Loud events in words, in a list's order, by the hour, and as labels for Audacity.

import { clock, day, duration, fixed } from "./format.js";

/**
 * @typedef {object} LoudFigures
 * @property {number} lafmax
 * @property {number} lcfmax
 * @property {number} background_db
 * @property {number} onsets
 * @property {boolean} bass
 * @property {number} dropped
 * @property {string | null} clip
 *
 * @typedef {import("./events.js").Event & LoudFigures} LoudEvent
 * @typedef {{start: number, count: number, dropped: number}} Hour
 */

const MAX_SPAN_BY_HOUR_S = 2 * 86_400;

/** How long it went on, and what it was like. @param {LoudEvent} event */
export function loudRemarks({ start, end, onsets, bass, lafmax, background_db }) {
  return [
    end === null ? "going on" : duration(Math.max(0.1, end - start)),
    onsets > 1 ? `${onsets} onsets` : "",
    bass ? "in the bass" : `${fixed(lafmax - background_db, 0)} dB over the background`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** @param {LoudEvent} event */
export const loudText = (event) => `LAFmax ${fixed(event.lafmax, 0)} ${event.unit} · ${loudRemarks(event)}`;

/**
 * The counts with their labels: by the hour, or for a long span by the local day.
 * @param {Hour[]} hours @param {number} spanS
 * @returns {{label: string, start: number, end: number, count: number}[]}
 */
export function loudCounts(hours, spanS) {
  const counts = new Map();
  for (const { start, count } of hours) {
    const key = spanS > MAX_SPAN_BY_HOUR_S ? day(start) : start;
    const label = key === start ? clock(start).slice(0, 5) : day(start).slice(5);
    const before = counts.get(key) ?? { label, start, count: 0 };
    counts.set(key, { ...before, end: start + 3600, count: before.count + count });
  }
  return [...counts.values()];
}

/** @param {(LoudEvent & {end: number})[]} events */
export const loudLabels = (events) =>
  events.map((each) => `${each.start.toFixed(6)}\t${each.end.toFixed(6)}\tLoud: ${loudText(each)}\n`).join("");
