// Chooses a range of levels that fits the signal, and changes it as seldom as it can.

import { clamp } from "./scale.js";

const PERIOD_S = 0.5;
const KEPT_PERIODS = 30; // the range narrows only once a loud period has left these
const STEP_DB = 10;
const MIN_SPAN_DB = 50;
const MAX_SPAN_DB = 110;
export const REASSIGN_BACKGROUND_DB = 28; // a reassigned spectrum's noise is drawn about this much lower

export class AutoRange {
  min = -110;
  max = -10;
  /** @type {{floor: number, top: number}[]} */
  #periods = [];
  #periodStart = 0;
  #top = -200;

  /** Fit afresh at the next row. */
  reset() {
    this.#periods = [];
    this.#periodStart = 0;
    this.#top = -200;
  }

  /** @param {import("../net/stream.js").Row} row */
  add({ time, levels, hello }) {
    let top = -20000;
    for (const level of levels) if (level > top) top = level;
    this.#top = Math.max(this.#top, top / 100);
    if (Math.abs(time - this.#periodStart) < PERIOD_S || top <= -20000) return;
    const floor =
      levels.toSorted()[Math.floor(levels.length / 4)] / 100 + (hello.reassign ? REASSIGN_BACKGROUND_DB : 0);
    const first = this.#periods.length === 0;
    if (this.#periods.push({ floor, top: this.#top }) > KEPT_PERIODS) this.#periods.shift();
    this.#periodStart = time;
    this.#top = -200;

    const wantedMax = Math.max(...this.#periods.map((period) => period.top)) + 5;
    if (first || wantedMax > this.max + 3 || wantedMax < this.max - 2 * STEP_DB) {
      this.max = STEP_DB * Math.ceil(wantedMax / STEP_DB);
    }
    const floors = this.#periods.map((period) => period.floor).sort((a, b) => a - b);
    const wantedMin = floors[Math.floor(floors.length / 3)] - 6;
    if (first || Math.abs(wantedMin - this.min) > 0.7 * STEP_DB) this.min = 5 * Math.round(wantedMin / 5);
    this.min = clamp(this.min, Math.max(-200, this.max - MAX_SPAN_DB), Math.max(-200, this.max - MIN_SPAN_DB));
  }
}
