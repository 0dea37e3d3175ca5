// Hands on rows that arrived together at the pace of their times, so that the waterfall moves evenly.

const MAX_HELD_S = 0.1; // rows before the last so much of a message are a backlog, and go at once

/** @template {{time: number}} Row */
export class Playout {
  /** @type {Row[]} */
  #held = [];
  /** @type {ReturnType<typeof setTimeout>[]} */
  #timers = [];
  #onRow;

  /** @param {(row: Row) => void} onRow */
  constructor(onRow) {
    this.#onRow = onRow;
  }

  /** Take the rows of one message. Any that are left of the one before go first. @param {Row[]} rows */
  add(rows) {
    this.flush();
    this.#held = [...rows];
    const lastS = rows.at(-1)?.time ?? 0;
    const startS = rows.find(({ time }) => time >= lastS - MAX_HELD_S)?.time ?? lastS;
    for (const { time } of rows) {
      const delayS = Math.min(time, lastS) - startS;
      if (delayS > 0) this.#timers.push(setTimeout(() => this.#playNext(), 1000 * delayS));
      else this.#playNext();
    }
  }

  /** Hand on all that is held. */
  flush() {
    while (this.#held.length) this.#playNext();
    this.clear();
  }

  /** Drop all that is held. */
  clear() {
    for (const timer of this.#timers) clearTimeout(timer);
    [this.#held, this.#timers] = [[], []];
  }

  #playNext() {
    const row = this.#held.shift();
    if (row) this.#onRow(row);
  }
}
