// The notes and clips in the span that the history shows: their lists, and their marks on the picture.

import { clock, day, duration, fileName } from "../../model/format.js";
import { apiUrl, request, respond } from "../../net/api.js";
import { audioDeniedReason } from "../../ui/audio.js";
import { iconButton, section } from "../../ui/controls.js";
import { element, icon, setText } from "../../ui/dom.js";
import { noteForm } from "../../ui/note.js";
import { openFiles } from "../../ui/uploads.js";

/** @typedef {{id: string, time: number, text: string}} Note */
/**
 * @typedef {{
 *   id: string, start: number, end: number, rule: string | null, format: string, offsets_db: (number | null)[],
 *   lafmax_dbfs: number | null,
 * }} Clip
 */

const MAX_LISTED = 50;
const [NOTE_COLOUR, CLIP_COLOUR] = ["#6fd6a0", "#c9a2ff"];

export class NotesAndClips {
  /** The moment that was tapped, for a note. @type {number | null} */
  moment = null;
  /** @type {Note[]} */
  notes = [];
  /** @type {Clip[]} */
  clips = [];
  #noteList = element("ul", { id: "notes", class: "entries" });
  #clipList = element("ul", { id: "clips", class: "entries" });
  #clipHint = element("p", { class: "hint" });
  #audio = element("audio", { controls: "", hidden: "", "aria-label": "The clip" });
  /** @type {import("../../net/api.js").Query} */
  #span = {};
  #shown = "";
  #app;

  /**
   * @param {import("../../app.js").App} app @param {() => string} source
   * @param {() => number | null} usualMoment For a note while no moment is tapped. Null is now.
   */
  constructor(app, source, usualMoment) {
    this.#app = app;
    const form = noteForm(
      app,
      () => this.moment ?? usualMoment(),
      () => {
        this.moment = null;
        this.load({ ...this.#span, end: app.state.now.at ? this.#span.end : null });
      },
      source,
    );
    this.sections = [
      section("Notes", "click the picture for a moment", form, this.#noteList),
      section("Clips", "", this.#audio, this.#clipList, this.#clipHint),
    ];
  }

  /** @param {import("../../net/api.js").Query} span */
  async load(span) {
    if (span.source !== this.#span.source) this.moment = null;
    this.#span = span;
    const cause = audioDeniedReason(this.#app.live);
    const failed = (/** @type {Error} */ error) => ({ notes: [], clips: [], detail: error.message });
    const [{ notes }, { clips, detail }] = await Promise.all([
      request("notes", span).catch(failed),
      cause ? { clips: [], detail: cause } : request("clips", { ...span, loud: true }).catch(failed),
    ]);
    if (span !== this.#span) return;
    setText(this.#clipHint, detail || (clips.length ? "" : "None in this span. Keep one in Spectrum, or by a rule."));
    const shown = JSON.stringify([notes, clips]);
    if (shown !== this.#shown) {
      [this.#shown, this.notes, this.clips] = [shown, notes, clips];
      this.#noteList.replaceChildren(
        ...this.notes
          .slice(-MAX_LISTED)
          .reverse()
          .map((note) => this.#noteRow(note)),
      );
      this.#clipList.replaceChildren(
        ...this.clips
          .slice(-MAX_LISTED)
          .reverse()
          .map((clip) => this.#clipRow(clip)),
      );
    }
    this.#app.change();
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {import("../../ui/time-picture.js").TimePicture} picture */
  draw(surface, picture) {
    const { box } = picture;
    surface.clipped(box, () => {
      for (const { start, end } of this.clips) {
        const x = picture.x(start);
        surface.fill({ x, y: box.y + box.height - 5, width: Math.max(3, picture.x(end) - x), height: 5 }, CLIP_COLOUR);
      }
      if (this.moment !== null) surface.vertical(picture.x(this.moment), box.y, box.height, "#ffffffa0");
      let labelledX = Number.NEGATIVE_INFINITY;
      for (const { time, text } of this.notes) {
        const [x, label] = [picture.x(time), text.length > 24 ? `${text.slice(0, 23)}…` : text];
        surface.vertical(x, box.y, box.height, `${NOTE_COLOUR}a0`);
        const tag = surface.tagBox(label, x, box.y + 10, box);
        if (tag.x < labelledX) continue;
        surface.tag(label, tag, NOTE_COLOUR);
        labelledX = tag.x + tag.width;
      }
    });
  }

  /** @param {Note} note */
  #noteRow({ id, time, text }) {
    return row(time, text, this.#deleteButton("Delete the note", "notes", { id, source: this.#span.source }));
  }

  /** @param {Clip} clip */
  #clipRow(clip) {
    const { id, start, end, rule } = clip;
    const open = iconButton("picture", "Open the clip as a recording", () =>
      this.#open(clip).catch((error) => this.#app.showError(error.message)),
    );
    const href = apiUrl(`clips/${id}`, {}).href;
    const play = iconButton("play", "Play the clip", () => {
      Object.assign(this.#audio, { src: href, hidden: false });
      this.#audio.play().catch(() => {}); // another may be chosen before this has begun
    });
    const save = element(
      "a",
      { href, download: "", title: "Download the clip", "aria-label": "Download the clip" },
      icon("save"),
    );
    const text = [duration(end - start), clip.lafmax_dbfs === null ? rule : "loud event"].filter(Boolean).join(" · ");
    return row(start, text, play, open, save, this.#deleteButton("Delete the clip", `clips/${id}`, {}));
  }

  /** It keeps its calibration if all its channels have the same. @param {Clip} clip */
  async #open({ id, start, format, offsets_db: [offsetDb, ...others] }) {
    const file = new File([await (await respond(`clips/${id}`, {})).blob()], fileName(start, format));
    await openFiles(this.#app, [file], others.every((each) => each === offsetDb) ? offsetDb : null);
  }

  /** @param {string} title @param {string} route @param {import("../../net/api.js").Query} query */
  #deleteButton(title, route, query) {
    const node = iconButton("close", title, () => {
      if (!confirm(`${title} for good?`)) return;
      request(route, query, "DELETE").then(
        () => this.load(this.#span),
        (error) => this.#app.showError(error.message),
      );
    });
    node.classList.add("control");
    return node;
  }
}

/** @param {number} time @param {string} text @param {Node[]} actions */
const row = (time, text, ...actions) =>
  element("li", {}, element("time", { title: day(time) }, clock(time)), element("span", {}, text), ...actions);
