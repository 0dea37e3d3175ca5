// The recordings that the service holds: uploading one, and fetching its picture.

import { ApiError, apiUrl, request } from "./api.js";
import { packedRows } from "./history.js";

/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {string} name
 * @property {"analysing" | "ready" | "failed"} state
 * @property {number} progress
 * @property {string} detail
 * @property {boolean} uploaded
 * @property {number | null} sample_rate
 * @property {number | null} channels
 * @property {number | null} duration_s
 * @property {number} drawn_s
 * @property {string | null} recorded_at
 * @property {string | null} recorded_at_origin
 * @property {Analysis | null} analysis
 *
 * @typedef {object} Analysis
 * @property {RecordedSound[]} events
 * @property {RecordedLoudEvent[]} [loud_events]
 * @property {string[]} warnings
 * @property {string} unit
 * @property {Record<string, number>} levels
 *
 * @typedef {import("../model/sounds.js").Sound & import("../model/events.js").Event & {end: number}} RecordedSound
 * @typedef {import("../model/loud-events.js").LoudEvent & {end: number}} RecordedLoudEvent
 * @typedef {import("../ui/time-picture.js").Spectra & {detail: string}} Spectrogram
 */

/** @param {string} id @param {import("./api.js").Query} query @returns {Promise<Spectrogram>} */
export async function fetchSpectrogram(id, query) {
  const { levels_db, frequencies_hz, axis, fmin, fmax, ...rest } = await request(`recordings/${id}/spectrogram`, query);
  return { ...rest, grid: { axis, fmin, fmax, bins: frequencies_hz.length }, rows: packedRows(levels_db) };
}

/**
 * Send a file. `fetch` tells no progress, so this is an XMLHttpRequest.
 * @param {Blob} file @param {import("./api.js").Query} query
 * @param {(share: number) => void} onProgress @param {AbortSignal} signal @returns {Promise<Recording>}
 */
export async function upload(file, query, onProgress, signal) {
  // A browser that is refused while it is still sending often reports only a broken connection.
  const { max_upload_bytes, room_bytes } = await request("recordings");
  const megabytes = (/** @type {number} */ bytes) => `${Number((bytes / 1e6).toPrecision(3))} MB`;
  if (file.size > max_upload_bytes)
    throw new Error(`an upload may have up to ${megabytes(max_upload_bytes)}; use "hertzfall open" for it`);
  if (file.size > room_bytes) throw new Error(`there is room for ${megabytes(room_bytes)}; delete some recordings`);
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const sending = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    sending.open("POST", apiUrl("recordings", query));
    sending.setRequestHeader("Content-Type", "application/octet-stream");
    sending.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    sending.onloadend = () => {
      const detail = sending.status ? `the service answered ${sending.status}` : "the upload was cut off";
      if (sending.status === 200) resolve(sending.response);
      else reject(new ApiError({ code: "internal", detail, ...sending.response }));
    };
    signal.addEventListener("abort", () => sending.abort());
    sending.send(file);
  });
}
