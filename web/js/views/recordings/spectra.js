// Keeps the rows of the part in view up to date, with one request at a time.

import { clamp } from "../../model/scale.js";
import { isMultiResolution } from "../../model/viewport.js";
import { fetchSpectrogram } from "../../net/recordings.js";

const [MAX_ROWS, MAX_BINS] = [1600, 1000];
const SETTLE_MS = 60;
const FILLING_MS = 600; // between pictures of a recording that is still being drawn
const RETRY_MS = 3000;

export class Spectra {
  /** @type {import("../../net/recordings.js").Spectrogram | null} */
  latest = null;
  problem = "";
  #id = "";
  #asked = { queryKey: "", drawnS: 0 };
  #isBusy = false;
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
  }

  /**
   * Call this on every draw.
   * @param {import("../../net/recordings.js").Recording} recording
   * @param {import("../../model/recording-viewport.js").RecordingViewport} viewport
   * @param {import("../../ui/surface.js").Surface} surface
   */
  async update({ id, drawn_s }, { start, end, band }, surface) {
    if (id !== this.#id) [this.#id, this.latest, this.problem] = [id, null, ""];
    const choices = this.#app.state.now;
    const query = {
      start,
      end,
      rows: clamp(Math.floor(surface.width) - 72, 100, MAX_ROWS), // no more than pixels, or a click could fall between two
      bins: clamp(Math.round(0.7 * surface.height * Math.min(1.5, surface.ratio)), 100, MAX_BINS),
      fmin: band.fmin,
      fmax: band.fmax,
      axis: band.axis,
      resolution: isMultiResolution(choices) ? "multi" : "fixed",
      reassign: choices.reassign,
      statistic: choices.statistic,
      fft_size: choices.fft || null,
      channel: choices.take,
    };
    const asked = { queryKey: JSON.stringify([id, query]), drawnS: Math.min(drawn_s, end) };
    if (this.#isBusy || (asked.queryKey === this.#asked.queryKey && asked.drawnS === this.#asked.drawnS)) return;
    [this.#asked, this.#isBusy] = [asked, true];
    let pauseMs = drawn_s < end ? FILLING_MS : SETTLE_MS;
    try {
      const spectrogram = await fetchSpectrogram(id, query);
      if (id === this.#id) [this.latest, this.problem] = [spectrogram, ""];
    } catch (error) {
      [this.problem, this.#asked.queryKey, pauseMs] = [/** @type {Error} */ (error).message, "", RETRY_MS];
    }
    this.#app.change();
    setTimeout(() => {
      this.#isBusy = false;
      this.#app.redraw();
    }, pauseMs);
  }
}
