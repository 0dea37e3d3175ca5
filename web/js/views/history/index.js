// The history view: any span from seconds to weeks, with its levels and events.

import { inUnit } from "../../model/events.js";
import { clock, duration, fileName } from "../../model/format.js";
import { clamp } from "../../model/scale.js";
import { request, respond } from "../../net/api.js";
import { fetchEvents, fetchHistory } from "../../net/history.js";
import { MAX_RANGE_S, MIN_RANGE_S } from "../../state.js";
import { drawMessage } from "../../ui/chart.js";
import { button, field, group, section, segments } from "../../ui/controls.js";
import { element, setAttribute, setText } from "../../ui/dom.js";
import { attachGestures } from "../../ui/gestures.js";
import { Readout } from "../../ui/readout.js";
import { Surface } from "../../ui/surface.js";
import { TimePicture } from "../../ui/time-picture.js";
import { EventsList } from "./events-list.js";
import { Exclusions } from "./exclusions.js";
import { fetchLoudEvents, LoudEvents } from "./loud-events.js";
import { NotesAndClips } from "./notes-and-clips.js";
import { RecordedSources } from "./recorded-sources.js";
import { reportSection } from "./report.js";

/** @typedef {import("../../model/events.js").Event} Event */

const PRESETS = { "10 min": 600, Hour: 3600, Day: 86_400, Week: 604_800 };
const FITTED_S = [10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600];
const MAX_COLUMNS = 1200;
const MIN_BRACKET_SHARE = 0.006; // of the span; a week of shorter sounds would hide the picture
const SETTLE_MS = 200;

class HistoryView {
  #picture = new TimePicture();
  /** @type {import("../../net/history.js").History | null} */
  #history = null;
  /** @type {Event[]} */
  #events = [];
  #problem = "";
  /** Until the user chooses a span, it shows no more than is recorded. */
  #fitsRecording = true;
  /** When each source's history begins, if that is within the last ten minutes. @type {Map<string, number>} */
  #firstTimes = new Map();
  #queryKey = "";
  #requestedAt = 0;
  #busy = false;
  #settleTimer = 0;
  /** @type {unknown[]} */
  #drawnKey = [];
  /** @type {import("../../ui/gestures.js").Point | null} */
  #pointer = null;
  #readout = new Readout();
  #status = element("p", { class: "hint", id: "history-status" });
  #app;
  #surface;
  #notesAndClips;
  #loud;
  #recorded;
  #eventsList;
  #exclusions;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    const { state } = app;
    this.#app = app;
    this.#surface = new Surface("The recorded spectrum and levels", () => app.redraw());
    this.#recorded = new RecordedSources(app);
    this.#exclusions = new Exclusions(app);
    const source = () => state.now.recorded || app.live.source;
    const middle = () => (state.now.recorded ? this.#end - this.#range / 2 : null); // the present is not in its record
    this.#notesAndClips = new NotesAndClips(app, source, middle);
    this.#loud = new LoudEvents(app, (start, end) => this.#show(end, end - start));
    this.stage = [this.#surface.canvas, this.#readout.node];
    const when = element("input", { type: "datetime-local", step: "1", "aria-label": "Go to a time" });
    when.addEventListener(
      "change",
      () => when.value && this.#centre(new Date(when.value).getTime() / 1000, this.#range),
    );
    const now = button("Now", "Follow the present", () => state.set({ at: 0 }));
    state.watch(() => {
      setAttribute(now, "aria-pressed", !state.now.at);
      setText(now, state.now.recorded ? "End" : "Now");
      now.title = state.now.recorded ? "Go to the end of its record" : "Follow the present";
    });
    this.#eventsList = new EventsList(app, source, () => {
      this.#queryKey = ""; // so that the events are loaded again, with the name
      app.redraw();
    });
    const baselineWarning = element("p", { class: "warning", role: "status" });
    const save = () =>
      request("baselines", { source: app.live.source, seconds: 600 }, "POST").then(
        (answer) => {
          setText(baseline, `Baseline saved at ${clock(Date.now() / 1000)}`);
          setText(baselineWarning, answer.warning ?? "");
        },
        (error) => app.showError(error.message),
      );
    const baseline = button("Save the last 10 min as the baseline", "For baseline rules, and every viewer", save);
    baseline.classList.add("shared");
    state.watch(() => {
      baseline.hidden = Boolean(state.now.recorded);
    });
    this.panel = [
      section(
        "History",
        "this browser only",
        this.#recorded.node,
        group(
          ...Object.entries(PRESETS).map(([text, range]) =>
            button(text, `Show ${duration(range)}`, () => this.#choose({ range })),
          ),
          now,
        ),
        field("Go to", when),
        field(
          "Show",
          ...segments(state, "statistic", [
            ["max", "Maximum"],
            ["mean", "Mean"],
          ]),
        ),
        this.#status,
      ),
      reportSection(app, source, () => ({ start: this.#end - this.#range, end: this.#end })),
      this.#loud.section,
      this.#exclusions.section,
      ...this.#notesAndClips.sections,
      this.#eventsList.section,
    ];
    this.#eventsList.section.append(baseline, baselineWarning);
    const pan = (/** @type {number} */ share) => () => this.#show(this.#end + share * this.#range, this.#range);
    const zoom = (/** @type {number} */ factor) => () => this.#zoom(state.now.at ? 0.5 : 1, factor);
    /** @type {import("../../ui/shortcuts.js").Shortcut[]} */
    this.shortcuts = [
      { label: "Wheel, + −", does: "Zoom in time", keys: { "+": zoom(2), "=": zoom(2), "-": zoom(0.5) } },
      { label: "Drag, ← →", does: "Move through time", keys: { ArrowLeft: pan(-0.2), ArrowRight: pan(0.2) } },
      { label: "Double click", does: "Follow the present" },
    ];
    this.#attachGestures();
  }

  /** The end of a recorded source, or else the service's clock, which may not be this machine's. */
  get #now() {
    const { status, spectrogram } = this.#app.live;
    return this.#recorded.end ?? ((status?.state === "running" && spectrogram.latestTime) || Date.now() / 1000);
  }

  get #end() {
    const { at, recorded } = this.#app.state.now;
    return at || (!recorded && this.#app.pausedAt) || this.#now;
  }

  /** Empty leaves the choice to the service. */
  get #source() {
    return this.#app.state.now.recorded || this.#app.state.now.source;
  }

  get #range() {
    const { recorded, at, range } = this.#app.state.now;
    const recordedS = this.#end - (this.#firstTimes.get(this.#source) ?? 0);
    return this.#fitsRecording && !at && !recorded && range === FITTED_S.at(-1)
      ? (FITTED_S.find((each) => each >= recordedS) ?? range)
      : range;
  }

  /** @param {{at?: number, range: number}} span */
  #choose(span) {
    this.#fitsRecording = false;
    this.#app.state.set(span);
  }

  /** @param {string} source @param {import("../../net/history.js").History} history */
  #storeFirstTime(source, { start, end, rows, times }) {
    const isWhole = Math.round(end - start) === FITTED_S.at(-1) && !this.#app.state.now.at;
    if (isWhole && !this.#firstTimes.has(source)) this.#firstTimes.set(source, times[rows.findIndex(Boolean)] ?? end);
  }

  draw() {
    const [surface, picture, choices] = [this.#surface, this.#picture, this.#app.state.now];
    this.#load();
    const cacheKey = [
      this.#history,
      this.#events,
      this.#problem,
      this.#exclusions.shown,
      choices,
      this.#range,
      this.#notesAndClips.notes,
      this.#notesAndClips.moment,
    ];
    if (!surface.stale && cacheKey.every((part, i) => part === this.#drawnKey[i])) return;
    this.#drawnKey = cacheKey;
    surface.begin();
    if (this.#history) {
      picture.end = choices.at || this.#history.end;
      picture.start = picture.end - this.#range;
      const isSeen = (/** @type {Event} */ { kind, start, end }) =>
        kind !== "tone" || (end ?? picture.end) - start > this.#range * MIN_BRACKET_SHARE;
      picture.draw(surface, this.#history, [...this.#events.filter(isSeen), ...this.#loud.marked], choices);
      this.#exclusions.draw(surface, picture);
      this.#notesAndClips.draw(surface, picture);
    } else drawMessage(surface, this.#problem);
    this.#showReading();
  }

  /** Update the readout under the pointer. A new picture needs that as much as a move does. */
  #showReading() {
    const point = this.#pointer;
    const [picture, history] = [this.#picture, this.#history];
    const events = [...this.#events, ...this.#loud.marked];
    const text = point && history ? picture.name(events, point) || picture.read(history, point) : "";
    this.#readout.show(text, point, this.#surface);
  }

  picture() {
    return this.#surface.canvas;
  }

  /** It is dated by the span shown, since there may be no live picture. @param {string} extension */
  fileName(extension) {
    return fileName(this.#end, extension);
  }

  async csv() {
    return (await respond("history", { ...this.#query(), format: "csv", remarks: true })).text();
  }

  #query() {
    const [{ statistic }, source, range] = [this.#app.state.now, this.#source, this.#range];
    const rows = clamp(Math.round(this.#surface.width || innerWidth) - 72, 100, MAX_COLUMNS);
    const end = Math.ceil(this.#end / (range / rows)) * (range / rows); // so that columns keep their rows as time passes
    return { source, start: end - range, end, rows, statistic };
  }

  #load() {
    const [{ recorded, at, statistic }, source, range] = [this.#app.state.now, this.#source, this.#range];
    const [queryKey, since] = [
      JSON.stringify([source, at, range, statistic, this.#surface.width, this.#recorded.end]),
      performance.now() - this.#requestedAt,
    ];
    const reachesNow = this.#end > (this.#history?.end ?? 0) || this.#end > this.#now - 5;
    const due = queryKey === this.#queryKey ? reachesNow && since > clamp(2 * range, 1500, 60_000) : since > SETTLE_MS;
    if (!due && queryKey !== this.#queryKey) {
      clearTimeout(this.#settleTimer);
      this.#settleTimer = setTimeout(() => this.#app.redraw(), SETTLE_MS); // no live row may come to cause one
    }
    if (this.#busy || !due || !(recorded || this.#app.live.link === "open")) return;
    [this.#queryKey, this.#requestedAt, this.#busy] = [queryKey, performance.now(), true];
    const query = this.#query();
    for (const part of [this.#notesAndClips, this.#exclusions])
      part.load({ source: recorded || this.#app.live.source, start: query.start, end: query.end });
    const span = { source, start: query.start, end: query.end };
    Promise.allSettled([fetchHistory(query), fetchEvents(span), fetchLoudEvents(span)]).then(
      ([history, events, loud]) => {
        this.#busy = false;
        this.#history = history.status === "fulfilled" ? history.value : null;
        if (this.#history) this.#storeFirstTime(source, this.#history);
        this.#problem = history.status === "rejected" ? history.reason.message : "";
        const { events: found = [], offset_db = null } = events.status === "fulfilled" ? events.value : {};
        const unit = this.#history?.unit ?? (offset_db === null ? "dBFS" : "dB SPL");
        this.#events = found.map((event) => inUnit(event, unit, offset_db));
        this.#loud.update(loud.status === "fulfilled" ? loud.value : null, span, unit);
        this.#eventsList.show(this.#events, unit);
        setText(this.#status, this.#history?.detail ?? this.#problem);
        this.#app.redraw();
      },
    );
  }

  /** @param {number} end @param {number} range */
  #show(end, range) {
    this.#choose({ at: end >= this.#now - range / 200 ? 0 : Math.max(range, end), range });
  }

  /** @param {number} time @param {number} range */
  #centre(time, range) {
    this.#show(time + range / 2, range);
  }

  /** @param {number} position From 0 at the left to 1. @param {number} factor */
  #zoom(position, factor) {
    const range = this.#range;
    const next = clamp(range / factor, MIN_RANGE_S, MAX_RANGE_S);
    this.#show(this.#end - (1 - position) * (range - next), next);
  }

  #attachGestures() {
    const [{ state }, picture] = [this.#app, this.#picture];
    attachGestures(this.#surface.canvas, {
      hover: (point) => {
        this.#pointer = point;
        this.#showReading();
      },
      zoom: (x, factor) => this.#zoom(clamp((x - picture.box.x) / picture.box.width, 0, 1), factor),
      pan: (dx) => this.#show(this.#end - (dx / picture.box.width) * this.#range, this.#range),
      tap: ({ x, y }) => {
        this.#pointer = { x, y };
        this.#showReading();
        const near = (/** @type {Event} */ event) =>
          x > picture.x(event.start) - 6 && x < picture.x(event.end ?? picture.end) + 6;
        const alert = y < picture.box.y + 8 && this.#events.find((event) => event.kind === "alert" && near(event));
        if (alert) return this.#app.goTo(alert);
        this.#notesAndClips.moment = x < picture.box.x ? null : picture.timeAt(x);
        this.#app.change();
      },
      grab: (point, withShift) => this.#exclusions.grab(picture, point, withShift),
      doubleTap: () => state.set({ at: 0 }),
    });
  }
}

/** @type {import("../index.js").ViewKind} */
export const history = { name: "history", title: "History", make: (app) => new HistoryView(app) };
