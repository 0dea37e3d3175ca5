// The recordings view: a file's spectrogram and level, with its sounds, playback and a selection.

import { sentence } from "../../model/format.js";
import { RecordingViewport } from "../../model/recording-viewport.js";
import { clamp } from "../../model/scale.js";
import { recordingTimeline } from "../../model/timeline.js";
import { drawMessage } from "../../ui/chart.js";
import { attachGestures } from "../../ui/gestures.js";
import { Readout } from "../../ui/readout.js";
import { COLOURS, Surface } from "../../ui/surface.js";
import { TimePicture } from "../../ui/time-picture.js";
import { displaySection } from "./display.js";
import { Library } from "./library.js";
import { RecordedLoudEvents } from "./loud-events.js";
import { Markers } from "./markers.js";
import { draggedBox, movingGestures, movingShortcuts } from "./navigation.js";
import { Playback } from "./playback.js";
import { Selection } from "./selection.js";
import { RecordedSounds } from "./sounds.js";
import { Spectra } from "./spectra.js";

/** @typedef {import("../../ui/gestures.js").Point} Point */

const PICTURE_SHARE = 0.68; // of the height, while mean spectra are shown below it
const WELCOME = [
  "Drop a recording here, or click to choose one",
  "Any audio or video file will do: a phone's memo, a recorder's card, a clip. It is kept by the service until you delete it.",
];

class RecordingsView {
  #picture = new TimePicture();
  #readout = new Readout();
  /** @type {Point | null} */
  #pointer = null;
  /** @type {Point | null} */
  #tapped = null;
  #shown = { id: "", state: "", take: "" };
  #needsDrawing = true;
  #app;
  #surface;
  #library;
  #spectra;
  #sounds;
  #loud;
  #selection;
  #playback;
  #markers;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
    this.#surface = new Surface("The recording's spectrogram and level. Press ? for the keys.", () => app.redraw());
    this.#library = new Library(app);
    this.#spectra = new Spectra(app);
    const fileName = (/** @type {string} */ extension) => this.fileName(extension);
    this.#sounds = new RecordedSounds((sound) => this.#goTo(sound), fileName);
    this.#loud = new RecordedLoudEvents(app.state, (event) => this.#goTo(event));
    this.#selection = new Selection(app, { inView: () => this.#inView(), fileName });
    this.#playback = new Playback(app, this.#library, this.#selection);
    this.#markers = new Markers(app.state, this.#picture, (name) => this.#mark(name, this.#tapped));
    const tools = [this.#playback, this.#sounds, this.#loud, this.#selection, this.#markers].map(
      (each) => each.section,
    );
    tools.push(displaySection(app, this.#library, this.#picture));
    this.stage = [this.#surface.canvas, this.#readout.node];
    this.panel = [tools[0], this.#library.section, ...tools.slice(1)];
    this.shortcuts = this.#shortcuts();
    this.#attachGestures();
    app.watch(() => {
      this.#needsDrawing = true;
      for (const each of tools) each.hidden = !this.#library.current?.drawn_s;
    });
  }

  #viewport() {
    const recording = this.#library.current;
    return new RecordingViewport(this.#app.state.now, recording?.duration_s ?? 1, recording?.sample_rate ?? 48_000);
  }

  draw() {
    const [surface, recording] = [this.#surface, this.#library.current];
    this.#library.update();
    this.#followRecording();
    this.#followPlayhead();
    if (surface.stale || this.#needsDrawing) surface.begin();
    if (recording?.drawn_s) this.#spectra.update(recording, this.#viewport(), surface);
    if (this.#needsDrawing) this.#paint();
    this.#needsDrawing = false;
  }

  picture() {
    return this.#surface.canvas;
  }

  csv() {
    return this.#library.current ? this.#selection.csv(this.#selection.box ?? this.#inView()) : "";
  }

  /** @param {string} extension */
  fileName(extension) {
    const [name, box] = [this.#library.current?.name, this.#selection.box];
    const span = box && extension !== "txt" ? `-${box.start.toFixed(1)}s-${box.end.toFixed(1)}s` : "";
    return name ? `${name.replace(/\.\w{1,4}$/, "")}${span}.${extension}` : "";
  }

  #paint() {
    const [surface, picture, choices] = [this.#surface, this.#picture, this.#app.state.now];
    const [recording, spectra, { comparison }] = [this.#library.current, this.#spectra.latest, this.#selection];
    if (!recording?.drawn_s || !spectra) {
      this.#readout.show("", null, surface);
      const [text, ...advice] = this.#message();
      return drawMessage(surface, text, ...advice);
    }
    const height = comparison.isEmpty ? surface.height : Math.round(PICTURE_SHARE * surface.height);
    const { start, end, band } = this.#viewport();
    Object.assign(picture, { start, end, band });
    const sounds = choices.events ? [...this.#sounds.listed, ...this.#loud.all] : [];
    picture.draw(surface, spectra, sounds, choices, height);
    picture.caption(surface, recording.name);
    for (const part of [this.#sounds, this.#selection, this.#playback]) part.draw(surface, picture);
    this.#markers.draw(surface);
    comparison.draw(surface, height);
    const remark = sentence(this.#spectra.problem || spectra.detail);
    if (remark) surface.tag(remark, surface.tagBox(remark, 0, 0, picture.box), COLOURS.warn);
    const point = this.#pointer;
    const reading = point && (picture.name(sounds, point) || picture.read(spectra, point) || comparison.read(point));
    this.#readout.show(reading ?? "", point, surface);
  }

  #message() {
    const { current, problem } = this.#library;
    if (!current) return problem ? [problem, ...WELCOME.map(sentence)] : WELCOME;
    if (current.state === "failed") return ["This file could not be opened", `${current.name}: ${current.detail}.`];
    return [this.#spectra.problem || "Reading the recording…"];
  }

  /** Start afresh in another recording, and list its sounds once they are known. */
  #followRecording() {
    const [recording, before] = [this.#library.current, this.#shown];
    this.#shown = { id: recording?.id ?? "", state: recording?.state ?? "", take: this.#app.state.now.take };
    this.#picture.timeline = recordingTimeline(recording?.recorded_at ?? null);
    this.#needsDrawing ||= this.#surface.stale;
    if (this.#shown.id !== before.id) {
      this.#playback.stop();
      this.#playback.cursor = 0;
      this.#markers.forgetReadings();
      this.#selection.changeRecording(recording);
    } else if (this.#shown.take !== before.take) this.#selection.set(this.#selection.box);
    if (this.#shown.id !== before.id || this.#shown.state !== before.state)
      for (const part of [this.#sounds, this.#loud]) part.update(recording);
  }

  /** Turn the page when the playhead leaves it on the right. */
  #followPlayhead() {
    const [{ time }, viewport] = [this.#playback, this.#viewport()];
    if (time === null) return;
    if (time > viewport.end && time < viewport.end + 0.5 && viewport.end - viewport.start > 0.5)
      this.#app.state.set(viewport.pannedInTime(1));
    this.#needsDrawing = true;
    this.#app.redraw();
  }

  /** @returns {import("./selection.js").Box} */
  #inView() {
    const [{ start, end, band }, { high }] = [this.#viewport(), this.#app.state.now];
    return { start, end, fmin: high ? band.fmin : null, fmax: high ? band.fmax : null };
  }

  /** @param {{start: number, end: number, frequency_hz: number | null}} event */
  #goTo({ start, end, frequency_hz: hz }) {
    const [viewport, marginS] = [this.#viewport(), Math.max(1, (end - start) / 4)];
    const isInBand = hz !== null && hz > viewport.band.fmin && hz < viewport.band.fmax;
    this.#app.state.set({
      ...viewport.spanning(start - marginS, end + marginS),
      ...(isInBand ? {} : { low: 0, high: 0 }),
    });
    this.#selection.set(null);
    this.#playback.moveTo(start);
  }

  /** @param {"a" | "b"} name @param {Point | null} point */
  #mark(name, point) {
    if (point && this.#spectra.latest) this.#markers.place(name, point, this.#spectra.latest);
    else this.#app.showError("Click the picture first, where the marker should go.");
  }

  #attachGestures() {
    const [app, picture, selection] = [this.#app, this.#picture, this.#selection];
    const isAboveChart = (/** @type {Point} */ { y }) => y < picture.levelBox.y + picture.levelBox.height;
    this.#surface.canvas.addEventListener("click", () => this.#library.current || this.#library.pick());
    attachGestures(this.#surface.canvas, {
      ...movingGestures(app.state, () => this.#viewport(), picture),
      hover: (point) => {
        [this.#pointer, this.#needsDrawing] = [point, true];
        app.redraw();
      },
      tap: (point) => {
        if (!this.#spectra.latest || !isAboveChart(point)) return;
        this.#tapped = point;
        selection.set(null);
        this.#playback.moveTo(clamp(picture.timeAt(point.x), picture.start, picture.end));
      },
      grab: (start, withShift) => {
        const name = this.#markers.at(start);
        if (name) return (point) => this.#mark(name, point);
        if (!this.#spectra.latest || !isAboveChart(start)) return () => {};
        const selects = withShift || selection.isSelecting || start.y > picture.levelBox.y;
        if (!selects) return undefined;
        return (point) => selection.drag(draggedBox(picture, start, point, !app.state.now.high));
      },
      release: () => selection.set(selection.box),
    });
  }

  /** @returns {import("../../ui/shortcuts.js").Shortcut[]} */
  #shortcuts() {
    const [{ state }, selection] = [this.#app, this.#selection];
    const mark = (/** @type {"a" | "b"} */ name) => () => this.#mark(name, this.#pointer ?? this.#tapped);
    return [
      { label: "Space", does: "Play from the cursor, or the selection", keys: { " ": () => this.#playback.toggle() } },
      { label: "Click", does: "Move the cursor" },
      ...movingShortcuts(
        state,
        () => this.#viewport(),
        () => this.#playback.cursor,
      ),
      { label: "Shift drag", does: "Select a box" },
      { label: "A", does: "Select all in view", keys: { a: () => selection.set(this.#inView()) } },
      { label: "Esc", does: "Select nothing", keys: { Escape: () => selection.set(null) } },
      { label: "K", does: "Keep its spectrum to compare", keys: { k: () => selection.keep() } },
      { label: "1 2", does: "Marker at the pointer", keys: { 1: mark("a"), 2: mark("b") } },
      { label: "H", does: "Harmonic ruler", keys: { h: () => state.toggle("harmonics") } },
      { label: "N", does: "Note names", keys: { n: () => state.toggle("notes") } },
      { label: "O", does: "Open a file", keys: { o: () => this.#library.pick() } },
    ];
  }
}

/** @type {import("../index.js").ViewKind} */
export const recordings = { name: "recordings", title: "Recordings", make: (app) => new RecordingsView(app) };
