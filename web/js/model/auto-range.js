// Chooses a range of levels that fits the signal, and changes it as seldom as it can.

import { clamp } from "./scale.js";

const PERIOD_S = 0.5;
const MEMORY = 30; // periods: the range narrows only after this long
const STEP_DB = 10;
const LEAST_DB = 50;
const MOST_DB = 110;
const BACKDROP_DB = 28; // between reassigned marks, the spectrum is drawn about so much lower

export class AutoRange {
  min = -110;
  max = -10;
  /** @type {{floor: number, top: number}[]} */
  #periods = [];
  #since = 0;
  #top = -200;

  /** Fit afresh at the next row. */
  forget() {
    this.#periods = [];
    this.#since = 0;
    this.#top = -200;
  }

  /** @param {import("../net/stream.js").Row} row */
  add({ time, levels, hello }) {
    let top = -20000;
    for (const level of levels) if (level > top) top = level;
    this.#top = Math.max(this.#top, top / 100);
    if (Math.abs(time - this.#since) < PERIOD_S || top <= -20000) return;
    const floor = levels.toSorted()[Math.floor(levels.length / 4)] / 100 + (hello.reassign ? BACKDROP_DB : 0);
    const first = this.#periods.length === 0;
    if (this.#periods.push({ floor, top: this.#top }) > MEMORY) this.#periods.shift();
    this.#since = time;
    this.#top = -200;

    const wantedMax = Math.max(...this.#periods.map((period) => period.top)) + 5;
    if (first || wantedMax > this.max + 3 || wantedMax < this.max - 2 * STEP_DB) {
      this.max = STEP_DB * Math.ceil(wantedMax / STEP_DB);
    }
    const floors = this.#periods.map((period) => period.floor).sort((a, b) => a - b);
    const wantedMin = floors[Math.floor(floors.length / 3)] - 6;
    if (first || Math.abs(wantedMin - this.min) > 0.7 * STEP_DB) this.min = 5 * Math.round(wantedMin / 5);
    this.min = clamp(this.min, Math.max(-200, this.max - MOST_DB), Math.max(-200, this.max - LEAST_DB));
  }
}
