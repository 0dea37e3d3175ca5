// The history and events that the service has recorded.

import { NO_DATA } from "../model/projection.js";
import { request } from "./api.js";

/**
 * @typedef {object} History
 * @property {number} start
 * @property {number} end
 * @property {string} unit
 * @property {string} detail What is wrong with the recording, if anything.
 * @property {import("../model/projection.js").Grid} grid
 * @property {number[]} times When each row ends.
 * @property {(Int16Array | null)[]} rows
 * @property {(number | null)[]} laeq
 * @property {(number | null)[]} lafmax
 */

/** Turn rows of decibels into the form of live rows. @param {(number[] | null)[]} rows */
export const packedRows = (rows) =>
  rows.map((row) => row && new Int16Array(row.map((db) => Math.max(NO_DATA + 1, Math.round(100 * db)))));

/**
 * Fetch a span of the history, in the form of live rows. Rejects with the reason if the history is off.
 * @param {import("./api.js").Query} query @returns {Promise<History>}
 */
export async function fetchHistory(query) {
  const { state, detail } = await request("history/status", { source: query.source });
  if (state === "off") throw new Error(detail);
  const { levels_db, frequencies_hz, fmin, fmax, ...rest } = await request("history", query);
  return {
    ...rest,
    detail,
    grid: { axis: "log", fmin, fmax, bins: frequencies_hz.length },
    rows: packedRows(levels_db),
  };
}

/**
 * @param {import("./api.js").Query} query
 * @returns {Promise<{events: import("../model/events.js").Event[], offset_db?: number | null}>}
 */
export const fetchEvents = (query) => request("events", { ...query, grouped: true, limit: 400 });

/** @typedef {{source: string, start: number, end: number}} RecordedSource */

/** Those that the history holds and the service does not run, the latest first. @returns {Promise<RecordedSource[]>} */
export async function fetchSourcesNotLive() {
  const [recorded, live] = await Promise.all([request("history/sources"), request("sources")]);
  const names = new Set(live.sources.map((/** @type {{name: string}} */ { name }) => name));
  return recorded.sources.filter((/** @type {RecordedSource} */ { source }) => !names.has(source));
}
