// Follows peaks from one status to the next, so that the ones shown hold still long enough to be read.

/** @typedef {import("../net/stream.js").Peak} Peak */
/** @typedef {Peak & {seenAt: number, sightings: number, rank: number}} Track */

export const MOST_SHOWN = 8;
const SHOWN_FOR_S = 0.35;
const KEPT_S = 0.25;
const STEADY_SIGHTINGS = 15; // a peak seen this often may miss a turn without leaving the list
const OVERTAKE_DB = 2;
const MOST_LISTS = 1024;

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
    const free = new Set(this.#tracks);
    for (const peak of peaks) {
      const away = (/** @type {Track} */ track) => Math.abs(track.frequency_hz - peak.frequency_hz);
      const reachHz = Math.max(2 * binHz, 0.02 * peak.frequency_hz);
      const track = [...free].filter((each) => away(each) < reachHz).sort((a, b) => away(a) - away(b))[0];
      if (track) {
        free.delete(track);
        Object.assign(track, peak, { seenAt: time, sightings: track.sightings + 1 });
      } else this.#tracks.push({ ...peak, seenAt: time, sightings: 1, rank: MOST_SHOWN });
    }
    this.#tracks = this.#tracks.filter((track) => time - track.seenAt <= KEPT_S);
    const last = this.#lists.at(-1);
    if (last?.peaks.length && time - last.time < SHOWN_FOR_S && time >= last.time) return;
    if (last?.time === time) this.#lists.pop();
    if (this.#lists.push({ time, peaks: this.#ranked(time) }) > MOST_LISTS) this.#lists.shift();
  }

  /** Peaks keep their order until one is clearly louder than the one above it. */
  #ranked(/** @type {number} */ time) {
    const shown = this.#tracks.filter((track) => track.sightings > (track.seenAt === time ? 1 : STEADY_SIGHTINGS));
    shown.sort((a, b) => a.rank - b.rank || b.level_db - a.level_db);
    for (let i = 1; i < shown.length; i++) {
      for (let j = i; j > 0 && shown[j].level_db > shown[j - 1].level_db + OVERTAKE_DB; j--) {
        [shown[j - 1], shown[j]] = [shown[j], shown[j - 1]];
      }
    }
    for (const [rank, track] of shown.entries()) track.rank = Math.min(rank, MOST_SHOWN);
    return shown.slice(0, MOST_SHOWN).map(({ frequency_hz, level_db }) => ({ frequency_hz, level_db }));
  }
}
