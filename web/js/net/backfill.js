// Loads the recorded rows and events from before a stream began, so that the page does not open empty.

import { storeEvent } from "../model/events.js";
import { Rows } from "../model/rows.js";
import { fetchEvents, fetchHistory } from "./history.js";

const MIN_SPAN_S = 120;
const ROWS = 480;
const DELAYS_MS = [0, 1300, 2500]; // it is loaded again once the service has stored the last second

export class Backfill {
  #loadedS = 0;
  /** @type {number[]} */
  #timers = [];
  #isClosed = false;
  #stream;
  #spectrogram;
  #events;
  #onLoaded;

  /**
   * @param {import("./stream.js").Stream} stream @param {import("../model/spectrogram.js").Spectrogram} spectrogram
   * @param {Map<string, import("../model/events.js").Event>} events @param {() => void} onLoaded
   */
  constructor(stream, spectrogram, events, onLoaded) {
    this.#stream = stream;
    this.#spectrogram = spectrogram;
    this.#events = events;
    this.#onLoaded = onLoaded;
  }

  /**
   * Load if the stream has just connected, or more time is on the screen.
   * @param {import("../state.js").Choices} choices
   */
  update({ source, channel, span }) {
    const seconds = Math.max(MIN_SPAN_S, span);
    if (this.#stream.link === "lost") this.#loadedS = 0;
    if (this.#stream.link !== "open" || seconds <= this.#loadedS) return;
    this.#loadedS = seconds;
    this.#cancelTimers();
    // With no history the picture just starts empty, and the history view says why.
    const load = () => this.#stream.link === "open" && this.#load(source, channel, seconds).catch(() => {});
    this.#timers = DELAYS_MS.map((delay) => setTimeout(load, delay));
  }

  close() {
    this.#isClosed = true;
    this.#cancelTimers();
  }

  #cancelTimers() {
    for (const timer of this.#timers) clearTimeout(timer);
  }

  /** @param {string} source @param {string} channel @param {number} seconds */
  async #load(source, channel, seconds) {
    const end = Math.ceil(this.#spectrogram.rows.oldest);
    const answers = await Promise.all([null, "loud"].map((kind) => fetchEvents({ source, start: -seconds, kind })));
    this.#merge(answers.flatMap(({ events }) => events));
    const { grid, rows, times } = await fetchHistory({ source, start: end - seconds, end, rows: ROWS });
    const isOfThisChannel = channel === "mix" || this.#stream.hello?.channels === 1; // only the mix is recorded
    if (this.#isClosed || !isOfThisChannel) return;
    const history = new Rows(grid.bins, ROWS);
    for (const [i, row] of rows.entries()) if (row) history.put(times[i] - seconds / ROWS, times[i], grid, row);
    this.#spectrogram.history = history;
    this.#onLoaded();
  }

  /**
   * Also drop open events that the service no longer knows, as after a restart.
   * @param {import("../model/events.js").Event[]} recorded
   */
  #merge(recorded) {
    for (const [id, event] of this.#events)
      if (event.end === null && !recorded.some((each) => each.id === id)) this.#events.delete(id);
    for (const event of recorded) storeEvent(this.#events, event);
  }
}
