// The spectrum view: traces over a waterfall, on one frequency axis.

import { COLOUR_MAPS } from "../../model/colours.js";
import { fixed } from "../../model/format.js";
import { clamp } from "../../model/scale.js";
import { AXES, SPANS_S } from "../../state.js";
import { button } from "../../ui/controls.js";
import { setText } from "../../ui/dom.js";
import { attachGestures } from "../../ui/gestures.js";
import { noteForm } from "../../ui/note.js";
import { Surface } from "../../ui/surface.js";
import { drawFrequencyAxis, drawLevelAxis, drawTimeAxis, Footer } from "./axes.js";
import { Cursors } from "./cursors.js";
import { Curves } from "./curves.js";
import { listenSection } from "./listen.js";
import { drawEvents, drawSoundLabel, targetAt } from "./marks.js";
import { displaySection, markersSection, peaksSection, tracesSection } from "./panel.js";
import { Persistence } from "./persistence.js";
import { Scene } from "./scene.js";
import { linesText, Sounds } from "./sounds.js";
import { Waterfall } from "./waterfall.js";

/** @typedef {import("../../app.js").App} App */

/** @template T @param {readonly T[]} list @param {T} item */
const after = (list, item) => list[(list.indexOf(item) + 1) % list.length];

class SpectrumView {
  #app;
  #surface;
  #scene;
  #curves;
  #cursors;
  #sounds;
  #waterfall;
  #persistence;
  #footer = new Footer();
  #follow = button("Follow", "Its level alone, as one large number, for walking about", () =>
    this.#app.state.set({ view: "follow", follow: this.#toFollow()?.lines }),
  );
  /** @type {import("./marks.js").Target[]} */
  #targets = [];
  /** The sound that was tapped, and where. @type {{id: string, y: number} | null} */
  #tapped = null;

  /** @param {App} app */
  constructor(app) {
    this.#app = app;
    this.#surface = new Surface("Spectrum and waterfall. Press ? for the keys.", () => app.redraw());
    this.#scene = new Scene(app, this.#surface, null);
    this.#curves = new Curves(app);
    this.#cursors = new Cursors(app);
    this.#sounds = new Sounds(app);
    this.#waterfall = new Waterfall(app.live.spectrogram);
    this.#persistence = new Persistence(app.live.spectrogram);
    this.stage = [this.#surface.canvas, this.#cursors.readout];
    const listening = listenSection(app, () => this.#toFollow()?.hz);
    listening.append(noteForm(app, () => app.pausedAt));
    this.panel = [
      this.#sounds.section,
      peaksSection(app, (hz) => app.state.set({ [this.#cursors.nextMarker(hz, this.#scene)]: hz })),
      listening,
      markersSection(app, this.#cursors.table),
      tracesSection(app, this.#curves, () => this.#freeze()),
      displaySection(app),
    ];
    this.#sounds.section.firstElementChild?.after(this.#follow);
    this.shortcuts = this.#shortcuts();
    this.#attachGestures();
  }

  draw(withCursor = true) {
    const [app, surface, curves, cursors] = [this.#app, this.#surface, this.#curves, this.#cursors];
    const choices = app.state.now;
    const resized = surface.begin();
    const scene = new Scene(app, surface, this.#scene);
    this.#scene = scene;
    if (resized) app.live.setColumns(scene.projection.width);
    drawFrequencyAxis(surface, scene, choices.notes);
    drawLevelAxis(surface, scene, app.live.hello?.unit ?? "dBFS");
    drawTimeAxis(surface, scene);
    this.#footer.draw(surface, scene, app);
    this.#waterfall.draw(surface, scene);
    this.#targets = choices.events ? drawEvents(surface, scene, app.live.events.values()) : [];
    if (choices.persistence) this.#persistence.draw(surface, scene);
    curves.update(scene);
    const shown = curves.shown(scene);
    surface.clipped(scene.trace, () => curves.draw(surface, scene, shown));
    this.#sounds.update();
    this.#sounds.draw(surface, scene);
    const followed = this.#toFollow();
    this.#follow.hidden = !followed;
    setText(this.#follow, `Follow ${fixed(followed?.hz ?? 0, 0)} Hz`);
    const tags = cursors.drawMarkers(surface, scene);
    if (choices.labels) curves.drawLabels(surface, scene, tags);
    const pointed = cursors.cursor && targetAt(this.#targets, cursors.cursor);
    const named = pointed ?? this.#targets.find(({ event }) => event.id === this.#tapped?.id);
    const y = pointed ? cursors.cursor?.y : this.#tapped?.y;
    if (named && named.event.kind !== "alert") drawSoundLabel(surface, scene, named, y ?? 0);
    if (withCursor) cursors.drawCursor(surface, scene);
    cursors.read(surface, scene, shown.at(-1)?.levels ?? curves.levels);
  }

  /** What Follow and Listen act on: the chosen sound, or marker A, or the most audible sound. */
  #toFollow() {
    const { a } = this.#app.state.now;
    const sound = a ? this.#sounds.chosen : this.#sounds.foremost;
    if (sound) return { hz: sound.frequency_hz, lines: linesText(sound) };
    return a ? { hz: a, lines: a.toFixed(2) } : null;
  }

  picture() {
    this.draw(false);
    this.#app.redraw();
    return this.#surface.canvas;
  }

  csv() {
    return this.#curves.csv(this.#scene);
  }

  #freeze() {
    this.#curves.freeze(this.#scene);
    this.#app.change();
  }

  /** Show the band between two positions on the present axis. @param {number} from @param {number} to */
  #show(from, to) {
    const [{ viewport }, { state }] = [this.#app.live, this.#app];
    const band = viewport.band.zoomed(from, to, viewport.limits);
    if (to - from < 1 && band.fmax - band.fmin < viewport.minWidthHz) return;
    state.set(band.equals(viewport.wholeBand) ? { fmin: 0, fmax: 0 } : { fmin: band.fmin, fmax: band.fmax });
  }

  /** @param {number} position @param {number} factor */
  #zoom(position, factor) {
    const { band, minWidthHz } = this.#app.live.viewport;
    const maxFactor = Math.max(1, (band.fmax - band.fmin) / minWidthHz / 1.001);
    const limited = Math.min(factor, maxFactor);
    this.#show(position - position / limited, position + (1 - position) / limited);
  }

  /** Put a marker at the cursor, or else on the loudest peak that has none. @param {"a" | "b"} name */
  #mark(name) {
    const { live, state, time } = this.#app;
    const { cursor } = this.#cursors;
    if (cursor) return this.#cursors.place(name, cursor, this.#scene);
    const other = state.now[name === "a" ? "b" : "a"];
    const peak = live.peaks.at(time).find((each) => Math.abs(each.frequency_hz - other) > live.viewport.binHz);
    if (peak) state.set({ [name]: peak.frequency_hz });
  }

  #attachGestures() {
    const [app, cursors] = [this.#app, this.#cursors];
    const share = (/** @type {number} */ pixels) => pixels / this.#scene.trace.width;
    attachGestures(this.#surface.canvas, {
      hover: (point) => {
        cursors.cursor = point;
        this.#surface.canvas.style.cursor = point && cursors.markerAt(point, this.#scene) ? "ew-resize" : "";
        app.redraw();
      },
      zoom: (x, factor) => this.#zoom(clamp(share(x - this.#scene.trace.x), 0, 1), factor),
      pan: (dx) => this.#show(-share(dx), 1 - share(dx)),
      scroll: (dy) => app.scroll((dy / this.#scene.waterfall.height) * this.#scene.spanS),
      tap: (point) => {
        const scene = this.#scene;
        const { event } = targetAt(this.#targets, point) ?? {};
        const isNew = event && event.kind !== "alert" && event.id !== this.#tapped?.id;
        this.#tapped = isNew ? { id: event.id, y: point.y } : null;
        if (event) return isNew ? app.redraw() : app.goTo(event);
        if (point.x < scene.trace.x || point.y > scene.footer.y) return;
        cursors.place(cursors.nextMarker(scene.hz(point.x), scene), point, scene);
      },
      doubleTap: () => app.state.set({ fmin: 0, fmax: 0 }),
      grab: (start) => {
        const name = cursors.markerAt(start, this.#scene);
        return name && ((point) => cursors.place(name, point, this.#scene));
      },
      onSideAxis: ({ x, y }) => x < this.#scene.waterfall.x && y > this.#scene.waterfall.y,
    });
  }

  /** @returns {import("../../ui/shortcuts.js").Shortcut[]} */
  #shortcuts() {
    const app = this.#app;
    const { state } = app;
    /**
     * @type {(key: string, name: import("../../state.js").Switch, does: string) => import("../../ui/shortcuts.js").Shortcut}
     */
    const flip = (key, name, does) => ({ label: key.toUpperCase(), does, keys: { [key]: () => state.toggle(name) } });
    const zoom = (/** @type {number} */ factor) => () => {
      const scene = this.#scene;
      this.#zoom(scene.shows(state.now.a) ? scene.scale.position(state.now.a) : 0.5, factor);
    };
    const pan = (/** @type {number} */ share) => () => this.#show(share, 1 + share);
    const scroll = (/** @type {number} */ share) => () => app.scroll(share * state.now.span);
    const speed = (/** @type {number} */ step) => () =>
      state.set({ span: SPANS_S[SPANS_S.indexOf(state.now.span) + step] ?? state.now.span });
    return [
      { label: "Wheel, pinch", does: "Zoom in frequency" },
      { label: "Drag", does: "Pan, or scroll through time" },
      { label: "Shift wheel", does: "Scroll through time" },
      { label: "Double click", does: "Show the whole band" },
      { label: "Click", does: "Place a marker; drag to move it" },
      { label: "+ −", does: "Zoom in or out", keys: { "+": zoom(1.5), "=": zoom(1.5), "-": zoom(1 / 1.5) } },
      { label: "← →", does: "Pan", keys: { ArrowLeft: pan(-0.1), ArrowRight: pan(0.1) } },
      { label: "↓ ↑", does: "Back or forward in time", keys: { ArrowDown: scroll(-0.2), ArrowUp: scroll(0.2) } },
      { label: "0", does: "Show the whole band", keys: { 0: () => state.set({ fmin: 0, fmax: 0 }) } },
      { label: "[ ]", does: "Slower or faster", keys: { "[": speed(1), "]": speed(-1) } },
      {
        label: "1 2",
        does: "Marker at the cursor or top peak",
        keys: { 1: () => this.#mark("a"), 2: () => this.#mark("b") },
      },
      { label: "Esc", does: "Remove the markers", keys: { Escape: () => state.set({ a: 0, b: 0 }) } },
      flip("h", "harmonics", "Harmonic ruler"),
      flip("t", "live", "Live trace"),
      flip("a", "average", "Average trace"),
      flip("m", "hold", "Max hold trace"),
      flip("p", "persistence", "Persistence"),
      flip("l", "labels", "Peak labels"),
      flip("v", "events", "Mark events"),
      flip("n", "notes", "Note names"),
      { label: "K", does: "Keep the trace as a reference", keys: { k: () => this.#freeze() } },
      { label: "R", does: "Reset average and max hold", keys: { r: () => app.live.resetTraces() } },
      { label: "X", does: "Next axis", keys: { x: () => state.set({ axis: after(AXES, state.now.axis) }) } },
      {
        label: "C",
        does: "Next colour map",
        keys: { c: () => state.set({ colours: after(Object.keys(COLOUR_MAPS), state.now.colours) }) },
      },
    ];
  }
}

/** @type {import("../index.js").ViewKind} */
export const spectrum = { name: "spectrum", title: "Spectrum", make: (app) => new SpectrumView(app) };
