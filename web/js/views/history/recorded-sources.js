// The menu of the sources that are only in the history, such as imported ones.

import { day } from "../../model/format.js";
import { clamp } from "../../model/scale.js";
import { fetchSourcesNotLive } from "../../net/history.js";
import { MAX_RANGE_S, MIN_RANGE_S } from "../../state.js";
import { field, Menu } from "../../ui/controls.js";

const REFRESH_MS = 5000; // an import may be going on

export class RecordedSources {
  /** @type {import("../../net/history.js").RecordedSource[]} */
  #sources = [];
  #menu = new Menu("Recorded source", (name) => this.#choose(name));
  node = field("Source", this.#menu.node);
  #busy = false;
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    const { state } = app;
    this.#app = app;
    let before = state.now;
    state.watch(() => {
      const isOtherLiveSource = state.now.source !== before.source && state.now.recorded === before.recorded;
      before = state.now;
      if (isOtherLiveSource && state.now.source && state.now.recorded) this.#choose("");
    });
    app.watch(() => this.#show());
    if (document.body.dataset.hub === "true") return; // a hub reaches only live sources
    this.#load();
    setInterval(() => this.node.isConnected && !document.hidden && this.#load(), REFRESH_MS);
  }

  /** When the chosen one's record ends, if one is chosen and that is known. */
  get end() {
    return this.#sources.find(({ source }) => source === this.#app.state.now.recorded)?.end;
  }

  async #load() {
    if (this.#busy) return;
    this.#busy = true;
    this.#sources = await fetchSourcesNotLive().catch(() => this.#sources); // the view shows the cause
    this.#busy = false;
    this.#app.change();
  }

  #show() {
    const { live, state } = this.#app;
    if (live.isEmpty && !state.now.recorded && this.#sources.length && this.node.isConnected) {
      this.#choose(this.#sources[0].source);
    }
    /** @type {import("../../ui/controls.js").Option[]} */
    const options = this.#sources.map(({ source, start }) => [source, `${source}, from ${day(start)}`]);
    this.#menu.show(live.isEmpty ? options : [["", `${live.source} (live)`], ...options], state.now.recorded);
    this.node.hidden = !(options.length || state.now.recorded);
  }

  /** Show all of its record, or with an empty name, the live source's present. @param {string} name */
  #choose(name) {
    const found = this.#sources.find(({ source }) => source === name);
    const range = found ? clamp(found.end - found.start, MIN_RANGE_S, MAX_RANGE_S) : 600;
    this.#app.state.set({ recorded: name, at: found?.end ?? 0, range });
  }
}
