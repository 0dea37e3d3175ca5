// The loud events in the span that the history shows: their counts by the hour, their list, and their clips.

import { inUnit } from "../../model/events.js";
import { clock, day } from "../../model/format.js";
import { loudCounts } from "../../model/loud-events.js";
import { apiUrl, request } from "../../net/api.js";
import { audioDeniedReason } from "../../ui/audio.js";
import { button, iconButton, section } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";
import { loudOrderField, loudRow } from "../../ui/loud-list.js";

/** @typedef {import("../../model/loud-events.js").LoudEvent} LoudEvent */
/** @typedef {import("../../model/loud-events.js").Hour} Hour */
/** @typedef {{source: string, start: number, end: number}} Span */
/** @typedef {{loudest: LoudEvent[], latest: LoudEvent[], hours: Hour[], offsetDb: number | null}} Found */

const MAX_MARKED = 400;
const MAX_LISTED = 100;

/** @param {Span} span @returns {Promise<Found>} */
export async function fetchLoudEvents(span) {
  const query = { ...span, kind: "loud" };
  const { events: loudest, offset_db = null } = await request("events", {
    ...query,
    sort: "loudness",
    limit: MAX_MARKED,
  });
  if (!loudest.length) return { loudest, latest: [], hours: [], offsetDb: offset_db };
  const [{ hours }, { events: latest }] = await Promise.all([
    request("events/hours", { ...span, utc_offset_s: -60 * new Date(1000 * span.end).getTimezoneOffset() }),
    loudest.length < MAX_MARKED ? { events: loudest } : request("events", { ...query, limit: MAX_LISTED }),
  ]);
  return { loudest, latest, hours, offsetDb: offset_db };
}

export class LoudEvents {
  /** The loudest, to be marked on the picture. @type {LoudEvent[]} */
  marked = [];
  /** @type {LoudEvent[]} */
  #latest = [];
  #counts = element("div", { id: "loud-counts", role: "group", "aria-label": "Counts of loud events" });
  #list = element("ul", { id: "loud-events", class: "loud-list" });
  #audio = element("audio", { controls: "", "aria-label": "The loud event's clip" });
  #hint = element("p", { class: "hint", id: "loud-hint" });
  #shown = { counts: "", list: "" };
  #spansDays = false;
  #order;
  #app;
  #onChooseSpan;

  /** @param {import("../../app.js").App} app @param {(start: number, end: number) => void} onChooseSpan */
  constructor(app, onChooseSpan) {
    this.#app = app;
    this.#onChooseSpan = onChooseSpan;
    this.#order = loudOrderField(app.state);
    this.section = section("Loud events", "LAFmax", this.#counts, this.#order, this.#list, this.#hint);
    app.state.watch(() => this.#fillList());
  }

  /** @param {Found | null} found Null if they could not be fetched. @param {Span} span @param {string} unit */
  update(found, { start, end }, unit) {
    const { loudest, latest, hours, offsetDb } = found ?? { loudest: [], latest: [], hours: [], offsetDb: null };
    this.marked = loudest.map((event) => inUnit(event, unit, offsetDb));
    this.#latest = latest.map((event) => inUnit(event, unit, offsetDb)).sort((a, b) => b.start - a.start);
    this.#spansDays = end - start > 86_400;
    this.#fillCounts(loudCounts(hours, end - start));
    this.#fillList();
    const dropped = hours.reduce((sum, hour) => sum + hour.dropped, 0);
    const remarks = [
      loudest.length ? "" : found ? "No bang, bark or other rise in this span." : "They could not be loaded.",
      loudest.length > MAX_LISTED ? `${MAX_LISTED} are listed; choose a shorter span for the rest.` : "",
      dropped ? `${dropped} quieter ones were counted, but were too many to keep.` : "",
    ];
    setText(this.#hint, remarks.filter(Boolean).join(" "));
  }

  /** @param {ReturnType<typeof loudCounts>} counts */
  #fillCounts(counts) {
    const shown = JSON.stringify(counts);
    if (shown === this.#shown.counts) return;
    this.#shown.counts = shown;
    const most = Math.max(...counts.map(({ count }) => count));
    const nodes = counts.map(({ label, start, end, count }) => {
      const title = `${count} from ${day(start)} ${clock(start).slice(0, 5)}. Show that time`;
      const node = button("", title, () => this.#onChooseSpan(start, end));
      node.append(element("small", {}, label), " ", element("b", {}, `${count}`));
      node.style.setProperty("--share", `${(100 * count) / most}%`);
      return node;
    });
    this.#counts.replaceChildren(...nodes);
  }

  #fillList() {
    const listed = (this.#app.state.now.sort === "time" ? this.#latest : this.marked).slice(0, MAX_LISTED);
    const mayHear = !audioDeniedReason(this.#app.live);
    const shown = JSON.stringify([listed, mayHear, this.#spansDays]);
    if (shown === this.#shown.list) return;
    this.#shown.list = shown;
    this.#order.hidden = !listed.length;
    const rows = listed.map((event) => {
      const when = `${this.#spansDays ? `${day(event.start).slice(5)} ` : ""}${clock(event.start)}`;
      const play = mayHear && event.clip ? [this.#playButton(event.clip)] : [];
      return loudRow(event, when, () => this.#app.goTo(event), ...play);
    });
    this.#list.replaceChildren(...rows);
  }

  /** @param {string} id */
  #playButton(id) {
    return iconButton("play", "Play its clip", () => {
      this.#list.after(this.#audio);
      this.#audio.src = apiUrl(`clips/${id}`, {}).href;
      this.#audio.play().catch(() => {}); // another may be chosen before this has begun
    });
  }
}
