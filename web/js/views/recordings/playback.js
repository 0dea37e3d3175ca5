// Playing a recording from its cursor, or the selection alone.

import { isOutOfHearing } from "../../model/hearing.js";
import { RecordingPlayer } from "../../net/recording-player.js";
import { button, group, section, toggle } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";

export class Playback {
  /** Where playing begins if nothing is selected. */
  cursor = 0;
  #player;
  #app;
  #library;
  #selection;

  /**
   * @param {import("../../app.js").App} app
   * @param {import("./library.js").Library} library @param {import("./selection.js").Selection} selection
   */
  constructor(app, library, selection) {
    this.#app = app;
    this.#library = library;
    this.#selection = selection;
    this.#player = new RecordingPlayer({ onChange: () => app.change(), onError: (text) => app.showError(text) });
    const play = button("Play", "Space", () => this.toggle());
    const hint = element("p", { class: "hint" });
    const boost = toggle(app.state, "boost", "Boost", "Bring a quiet recording to an even loudness");
    boost.style.flex = "none";
    boost.addEventListener("click", () => this.time !== null && this.#play(this.time));
    this.section = section("Listen", "", group(play, boost), hint);
    app.watch(() => {
      if (app.state.now.view !== "recordings") this.stop();
      setText(play, this.time !== null ? "Stop" : selection.box ? "Play the selection" : "Play");
      setText(hint, this.#tuning().shift ? "This band is out of hearing, so it is shifted to about 400 Hz." : "");
    });
  }

  /** The time that is being heard, or null. */
  get time() {
    return this.#player.time;
  }

  /** Stopping leaves the cursor where the playhead was, unless it was in a selection. */
  toggle() {
    if (this.time === null) return this.#play(this.#selection.box?.start ?? this.cursor);
    if (!this.#selection.box) this.cursor = this.time;
    this.stop();
  }

  stop() {
    this.#player.stop();
  }

  /** @param {number} time */
  moveTo(time) {
    this.cursor = time;
    if (this.time !== null) this.#play(time);
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {import("../../ui/time-picture.js").TimePicture} picture */
  draw(surface, picture) {
    const x = picture.x(this.time ?? this.cursor);
    for (const box of [picture.box, picture.levelBox])
      surface.clipped(box, () => surface.vertical(x, box.y, box.height, this.time === null ? "#ffffff90" : "#ffffff"));
  }

  /** @param {number} start */
  #play(start) {
    const recording = this.#library.current;
    if (!recording?.drawn_s) return;
    const end = Math.min(recording.drawn_s, this.#selection.box?.end ?? recording.drawn_s);
    this.#app.player.stop();
    this.#player.play(recording, start < end - 0.001 ? start : 0, end, this.#tuning());
  }

  /** A band alone may be far too quiet, so it is always brought to an even loudness. */
  #tuning() {
    const [{ take, boost }, { fmin = null, fmax = null }] = [this.#app.state.now, this.#selection.box ?? {}];
    const isBand = Boolean(fmin || fmax);
    const shift = isBand && isOutOfHearing(fmin ?? 0, fmax ?? (this.#library.current?.sample_rate ?? 0) / 2);
    return { channel: take, fmin, fmax, shift, even: boost || isBand };
  }
}
