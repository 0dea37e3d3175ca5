// The list of recordings, and what is known of the one that is shown.

import { duration, fixed, sentence } from "../../model/format.js";
import { request } from "../../net/api.js";
import { button, iconButton, section } from "../../ui/controls.js";
import { element, setAttribute, setText } from "../../ui/dom.js";
import { openFiles, showingRecording } from "../../ui/uploads.js";

/** @typedef {import("../../net/recordings.js").Recording} Recording */

const [BUSY_POLL_MS, QUEUE_POLL_MS, IDLE_POLL_MS] = [250, 1500, 5000];

/** @param {Recording} recording */
const stateText = ({ state, progress, duration_s }) =>
  state === "ready" ? duration(duration_s ?? 0) : state === "failed" ? "failed" : `${Math.floor(100 * progress)}%`;

/** @param {Recording} recording */
function facts({ sample_rate, channels, recorded_at, recorded_at_origin, analysis }) {
  if (!sample_rate) return "";
  const format = `${sample_rate / 1000} kHz, ${["mono", "stereo"][(channels ?? 0) - 1] ?? `${channels} channels`}`;
  const levels = analysis ? `. LAeq ${fixed(analysis.levels.laeq, 1)} ${analysis.unit}` : "";
  const when = recorded_at
    ?.replace("T", " ")
    .replace(/(\.\d+)?([+-]\d\d:\d\d)?$/, (_all, _decimals, zone) => (zone ? ` UTC${zone}` : ""));
  return `${format}${levels}.\n${when ? `Recorded ${when} (${recorded_at_origin}).` : "Its time of day is not known."}`;
}

export class Library {
  /** The one that is shown. @type {Recording | null} */
  current = null;
  /** Why there is none, if that is not just that the list is empty. */
  problem = "";
  /** @type {Map<string, HTMLElement>} */
  #rows = new Map();
  #list = element("ul", { id: "recordings", class: "entries" });
  #facts = element("p", { class: "hint", id: "recording-facts" });
  #warnings = element("p", { class: "warning", id: "recording-warnings" });
  #picker = element("input", { type: "file", multiple: "", hidden: "", "aria-label": "Files to open" });
  #timer = 0;
  #isLoading = false;
  /** The choice that `current` was loaded for, or null if a load is due. @type {string | null} */
  #loadedFor = null;
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
    this.#picker.addEventListener("change", () => {
      openFiles(app, [...(this.#picker.files ?? [])]).then(() => this.#reload());
      this.#picker.value = "";
    });
    const open = button("Open a file…", "Audio or video. A file can also be dropped anywhere.", () => this.pick());
    this.section = section("Recordings", "", open, this.#picker, this.#list, this.#facts, this.#warnings);
  }

  pick() {
    this.#picker.click();
  }

  /** Call this on every draw. */
  async update() {
    const chosen = this.#app.state.now.recording;
    if (this.#isLoading || chosen === this.#loadedFor) return;
    [this.#isLoading, this.#loadedFor] = [true, chosen];
    let pollMs = IDLE_POLL_MS;
    try {
      /** @type {{recordings: Recording[]}} */
      const { recordings } = await request("recordings");
      const listed = chosen ? recordings.find(({ id }) => id === chosen) : recordings.at(0);
      const isKnown = listed?.id === this.current?.id && this.current?.state !== "analysing";
      if (!isKnown) this.current = listed ? await request(`recordings/${listed.id}`) : null;
      this.problem = chosen && !listed ? "That recording is no longer there." : "";
      if (recordings.some(({ state }) => state === "analysing")) pollMs = QUEUE_POLL_MS;
      if (this.current?.state === "analysing") pollMs = BUSY_POLL_MS * Math.ceil(recordings.length / 200);
      this.#show(recordings.map((each) => (each.id === this.current?.id ? this.current : each)));
    } catch (error) {
      this.problem = /** @type {Error} */ (error).message;
    }
    this.#isLoading = false;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#reload(), pollMs);
    this.#app.change();
  }

  #reload() {
    this.#loadedFor = null;
    this.#app.redraw();
  }

  /** @param {Recording[]} recordings */
  #show(recordings) {
    const before = [...this.#rows.keys()].join();
    this.#rows = new Map(recordings.map((each) => [each.id, this.#rows.get(each.id) ?? this.#row(each)]));
    if (before !== [...this.#rows.keys()].join()) this.#list.replaceChildren(...this.#rows.values());
    for (const recording of recordings) {
      const node = /** @type {HTMLElement} */ (this.#rows.get(recording.id)?.firstElementChild);
      setAttribute(node, "aria-pressed", recording.id === this.current?.id);
      setAttribute(node, "data-state", recording.state);
      setText(node.children[1], stateText(recording));
    }
    setText(this.#facts, this.current ? facts(this.current) : "");
    setText(this.#warnings, this.current?.analysis?.warnings.map(sentence).join("\n") ?? "");
  }

  /** @param {Recording} recording */
  #row({ id, name, uploaded }) {
    const { state } = this.#app;
    const choose = button("", name, () => state.set(showingRecording(id)));
    choose.append(element("span", {}, name), element("small"));
    const remove = iconButton("close", uploaded ? `Delete ${name}` : `Close ${name}`, async () => {
      if (uploaded && !confirm(`Delete the service's copy of ${name}?`)) return;
      if (id === this.current?.id) this.current = null;
      await request(`recordings/${id}`, {}, "DELETE").catch((error) => this.#app.showError(error.message));
      if (state.now.recording === id) state.set(showingRecording(""), false);
      this.#reload();
    });
    return element("li", {}, choose, remove);
  }
}
