// The Measure button: starts a take, follows it, and plays its sounds if this browser is to.

import { fixed, sentence } from "../../model/format.js";
import { request } from "../../net/api.js";
import { CuePlayer } from "../../net/cue-player.js";
import { button, choice, field, section } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";

const POLL_MS = 150;
/** What each stage that is still going on says. @type {Record<string, (level: string) => string>} */
const STAGES = {
  background: () => "Listening to the room…",
  check: (level) => `Checking the level, at ${level} dBFS…`,
  sweep: (level) => `Playing the sweep at ${level} dBFS, for 19 seconds…`,
  analysis: () => "Working it out…",
};

export class Take {
  /** What is going on. It is empty between takes. */
  message = "";
  #button = button("Measure", "Check the level, play a sweep, and record it", () => this.#press());
  #status = element("p", { id: "room-status", class: "warning", role: "status" });
  #app;
  #onMeasured;

  /** @param {import("../../app.js").App} app @param {(id: string) => void} onMeasured */
  constructor(app, onMeasured) {
    this.#app = app;
    this.#onMeasured = onMeasured;
    this.#button.id = "room-measure";
    const players = choice(app.state, "player", "What plays the sweep", [
      ["browser", "This browser"],
      ["service", "The service's machine"],
    ]);
    const speakers = choice(app.state, "speaker", "Which loudspeaker plays", [
      ["both", "Both"],
      ["left", "Left"],
      ["right", "Right"],
    ]);
    this.section = section(
      "Room",
      "",
      this.#button,
      this.#status,
      field("Play from", players),
      field("Speaker", speakers),
    );
  }

  /** Call this on every draw. */
  update() {
    setText(this.#button, this.message ? "Stop" : "Measure");
    this.#status.hidden = !this.#status.textContent;
  }

  async #press() {
    try {
      await (this.message ? request("rooms/take", {}, "DELETE") : this.#measure());
    } catch (error) {
      setText(this.#status, sentence(/** @type {Error} */ (error).message));
    }
    this.#app.redraw();
  }

  async #measure() {
    const { state, live } = this.#app;
    const { player, speaker, channel } = state.now;
    const cues = player === "browser" ? new CuePlayer(speaker) : null; // within the click, or it may not sound
    this.#app.player.stop(); // listening would feed the microphone back
    setText(this.#status, "");
    this.#say("Starting…");
    try {
      await cues?.load();
      const asked = {
        source: live.source || null,
        channel: channel === "mix" ? null : Number(channel),
        player,
        speaker,
      };
      let status = await request("rooms/take", {}, "POST", asked).catch((error) =>
        // One that was begun elsewhere, or before a reload, is followed, so that it can be stopped.
        error.code === "conflict" ? request("rooms/take") : Promise.reject(error),
      );
      while (Object.hasOwn(STAGES, status.state)) {
        this.#say(STAGES[status.state](fixed(status.played_db ?? 0, 0)));
        if (status.cue) cues?.play(status.cue);
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
        status = await request("rooms/take");
      }
      if (status.state === "done") this.#onMeasured(status.measurement.id);
      else setText(this.#status, sentence(status.detail));
    } finally {
      cues?.close();
      this.#say("");
    }
  }

  /** @param {string} message */
  #say(message) {
    this.message = message;
    this.#app.redraw();
  }
}
