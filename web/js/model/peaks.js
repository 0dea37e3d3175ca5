// Tracks peaks from one status to the next, so that the list changes slowly enough to be read.

/** @typedef {import("../net/stream.js").Peak} Peak */
/** @typedef {Peak & {seenAt: number, detections: number, rank: number}} Track */

export const MAX_SHOWN = 8;
const UPDATE_S = 0.3;
const TRACK_TIMEOUT_S = 0.3; // a little longer than the service takes to renew the peaks
const STEADY_DETECTIONS = 15; // a peak seen this often stays listed when one status lacks it
const HYSTERESIS_DB = 2;
const MAX_LISTS = 1024;

export class PeakTracker {
  /** @type {Track[]} */
  #tracks = [];
  /** @type {{time: number, peaks: Peak[]}[]} */
  #lists = [];

  clear() {
    this.#tracks = [];
    this.#lists = [];
  }

  /** The peaks shown at `time`, loudest first. @param {number} time */
  at(time) {
    return this.#lists.findLast((list) => list.time <= time)?.peaks ?? [];
  }

  /** @param {Peak[]} peaks @param {number} time Of the newest row. @param {number} binHz */
  add(peaks, time, binHz) {
    const unmatched = new Set(this.#tracks);
    for (const peak of peaks) {
      const distanceHz = (/** @type {Track} */ track) => Math.abs(track.frequency_hz - peak.frequency_hz);
      const gateHz = Math.max(2 * binHz, 0.02 * peak.frequency_hz);
      const track = [...unmatched]
        .filter((each) => distanceHz(each) < gateHz)
        .sort((a, b) => distanceHz(a) - distanceHz(b))[0];
      if (track) {
        unmatched.delete(track);
        Object.assign(track, peak, { seenAt: time, detections: track.detections + 1 });
      } else this.#tracks.push({ ...peak, seenAt: time, detections: 1, rank: MAX_SHOWN });
    }
    this.#tracks = this.#tracks.filter((track) => time - track.seenAt <= TRACK_TIMEOUT_S);
    const last = this.#lists.at(-1);
    if (last?.peaks.length && time - last.time < UPDATE_S && time >= last.time) return;
    if (last?.time === time) this.#lists.pop();
    if (this.#lists.push({ time, peaks: this.#ranked(time) }) > MAX_LISTS) this.#lists.shift();
  }

  /** Peaks keep their order until one is clearly louder than the one above it. */
  #ranked(/** @type {number} */ time) {
    const shown = this.#tracks.filter((track) => track.detections > (track.seenAt === time ? 1 : STEADY_DETECTIONS));
    shown.sort((a, b) => a.rank - b.rank || b.level_db - a.level_db);
    for (let i = 1; i < shown.length; i++) {
      for (let j = i; j > 0 && shown[j].level_db > shown[j - 1].level_db + HYSTERESIS_DB; j--) {
        [shown[j - 1], shown[j]] = [shown[j], shown[j - 1]];
      }
    }
    for (const [rank, track] of shown.entries()) track.rank = Math.min(rank, MAX_SHOWN);
    return shown.slice(0, MAX_SHOWN).map(({ frequency_hz, level_db }) => ({ frequency_hz, level_db }));
  }
}
