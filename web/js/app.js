// What every view and control shares: the viewer's choices, the live source, the pause, and when to draw.

import { Live } from "./live.js";
import { clamp } from "./model/scale.js";
import { Player } from "./net/player.js";
import { State } from "./state.js";
import { byId } from "./ui/dom.js";

const TOAST_MS = 7000;

export class App {
  state = new State();
  player = new Player({ onChange: () => this.change(), onError: (text) => this.showError(text) });
  /** The time at the top of the picture while paused. @type {number | null} */
  pausedAt = null;
  /** @type {(() => void)[]} */
  #watchers = [];
  #frame = 0;
  #changed = false;
  #toast = 0;
  #epoch = 0;
  #draw;

  /** @param {() => void} draw Called at most once an animation frame, and never while the tab is hidden. */
  constructor(draw) {
    this.#draw = draw;
    this.live = new Live(this.state, {
      onRow: () => this.pausedAt === null && this.redraw(),
      isPaused: () => this.pausedAt !== null,
      onChange: () => this.change(),
      onError: (detail) => this.showError(detail),
    });
    this.state.watch(() => this.change());
  }

  /** The time at the top of the picture. */
  get time() {
    return this.pausedAt ?? this.live.spectrogram.latestTime;
  }

  /** Call `watcher` in the frame after a change of choice, status or pause. @param {() => void} watcher */
  watch(watcher) {
    this.#watchers.push(watcher);
    this.change();
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.live.spectrogram.rows.epoch !== this.#epoch) this.pausedAt = null;
      this.#epoch = this.live.spectrogram.rows.epoch;
      if (this.#changed) for (const watcher of this.#watchers) watcher();
      this.#changed = false;
      this.#draw();
    });
  }

  togglePause() {
    const { latestTime } = this.live.spectrogram;
    this.pausedAt = this.pausedAt === null && latestTime ? latestTime : null;
    this.change();
  }

  /** Move through the history, pausing. Reaching the present goes live again. @param {number} seconds */
  scroll(seconds) {
    const { oldestTime, latestTime } = this.live.spectrogram;
    const time = clamp(this.time + seconds, Math.min(latestTime, oldestTime + 0.1), latestTime);
    this.pausedAt = time < latestTime ? time : null;
    this.change();
  }

  /**
   * Show an event's start: on the waterfall if that still holds it, else in the history.
   * @param {import("./model/events.js").Event} event
   */
  goTo({ start, end }) {
    const { view, span, recorded } = this.state.now;
    if (view === "spectrum" && start > this.live.spectrogram.oldestTime) {
      this.pausedAt = Math.min(this.live.spectrogram.latestTime, start + span / 4);
      return this.change();
    }
    const range = clamp(2 * ((end ?? start) - start), 60, 3600);
    this.state.set({ view: "history", at: start + range / 2, range, recorded: view === "history" ? recorded : "" });
  }

  /** Show an error for a while. @param {string} text */
  showError(text) {
    const toast = byId("toast");
    toast.textContent = text;
    toast.hidden = false;
    clearTimeout(this.#toast);
    this.#toast = setTimeout(() => {
      toast.hidden = true;
    }, TOAST_MS);
  }

  /** Schedule the watchers and a redraw, after a change that the controls must show. */
  change() {
    this.#changed = true;
    this.redraw();
  }
}
