// The cursor, the two markers and the harmonic ruler: where they are, what they read, and how they look.

import { clock, duration, fixed, hertz, note, signed } from "../../model/format.js";
import { clamp } from "../../model/scale.js";
import { element, fillRow, setText } from "../../ui/dom.js";
import { MARKER_COLOURS, MARKER_NAMES, markerTable } from "../../ui/markers.js";
import { COLOURS } from "../../ui/surface.js";

/** @typedef {import("./scene.js").Scene} Scene */
/** @typedef {import("../../ui/surface.js").Surface} Surface */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {"a" | "b"} MarkerName */

const SNAP_PX = 8;
const READING_MS = 250;

export class Cursors {
  /** @type {Point | null} */
  cursor = null;
  readout = element(
    "output",
    { id: "cursor", "aria-live": "off", hidden: "" },
    ...[0, 1, 2, 3].map(() => element("span")),
  );
  table = markerTable();
  /**
   * A marker put on the waterfall belongs to that moment.
   * @type {Record<MarkerName, {hz: number, time: number} | null>}
   */
  #moments = { a: null, b: null };
  #line = new Int16Array(0);
  #readAt = 0;
  #readKey = "";
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
  }

  /** The marker whose line is at this point, if any. @param {Point} point @param {Scene} scene */
  markerAt({ x }, scene) {
    return MARKER_NAMES.find((name) => this.#hz(name) && Math.abs(scene.x(this.#hz(name)) - x) <= SNAP_PX / 2 + 1);
  }

  /** Choose the marker that a click moves: an unused one, else the nearer. @param {number} hz @param {Scene} scene */
  nextMarker(hz, scene) {
    const distancePx = (/** @type {MarkerName} */ name) => Math.abs(scene.x(this.#hz(name)) - scene.x(hz));
    return MARKER_NAMES.find((name) => !this.#hz(name)) ?? (distancePx("a") < distancePx("b") ? "a" : "b");
  }

  /**
   * Put a marker at a point, or on a peak beside it.
   * @param {MarkerName} name @param {Point} point @param {Scene} scene
   */
  place(name, { x, y }, scene) {
    const { trace, waterfall } = scene;
    const time = y >= waterfall.y && scene.time ? Math.min(scene.time, scene.timeAt(y)) : null;
    const peak = this.#app.live.peaks
      .at(time ?? scene.time)
      .find((each) => Math.abs(scene.x(each.frequency_hz) - x) <= SNAP_PX);
    const hz = peak?.frequency_hz ?? scene.hz(clamp(x, trace.x + 0.5, trace.x + trace.width));
    this.#moments[name] = time === null ? null : { hz, time };
    this.#app.state.set({ [name]: hz });
  }

  /**
   * Draw the markers, and return their tags' boxes so that labels can avoid them.
   * @param {Surface} surface @param {Scene} scene
   */
  drawMarkers(surface, scene) {
    const { trace, waterfall } = scene;
    const { harmonics, a, b } = this.#app.state.now;
    if (harmonics && (a || b)) this.#drawRuler(surface, scene, a ? "a" : "b");
    return MARKER_NAMES.filter((name) => scene.shows(this.#hz(name))).map((name) => {
      const [x, colour, time] = [scene.x(this.#hz(name)), MARKER_COLOURS[name], this.#time(name)];
      for (const box of [trace, waterfall]) surface.vertical(x, box.y, box.height, `${colour}b0`);
      if (time !== null) surface.clipped(waterfall, () => surface.horizontal(x - 9, scene.timeY(time), 18, colour));
      const box = surface.tagBox(name.toUpperCase(), x, trace.y + trace.height, trace);
      surface.tag(name.toUpperCase(), box, COLOURS.background, colour);
      return box;
    });
  }

  /** @param {Surface} surface @param {Scene} scene */
  drawCursor(surface, scene) {
    const point = this.#cursorIn(scene);
    if (!point) return;
    const { trace, waterfall } = scene;
    for (const box of [trace, waterfall]) surface.vertical(point.x, box.y, box.height, "#ffffff50");
    if (point.y >= waterfall.y) surface.horizontal(waterfall.x, point.y, waterfall.width, "#ffffff50");
  }

  /**
   * Bring the readouts up to date: at once after a move, otherwise at a pace that can be read.
   * @param {Surface} surface @param {Scene} scene @param {Int16Array} levels Of the trace that readings follow.
   */
  read(surface, scene, levels) {
    const { a, b } = this.#app.state.now;
    const key = JSON.stringify([this.cursor, a, b, this.#moments, this.#app.pausedAt, scene.scale]);
    if (key === this.#readKey && performance.now() - this.#readAt < READING_MS) return;
    [this.#readKey, this.#readAt] = [key, performance.now()];
    this.#readMarkers(scene, levels);
    const point = this.#cursorIn(scene);
    this.readout.hidden = !point;
    if (!point) return;
    const hz = scene.hz(point.x);
    const time = point.y >= scene.waterfall.y ? scene.timeAt(point.y) : null;
    const db = scene.levelAt(time === null ? levels : this.#lineAt(time, scene), hz);
    const texts = [
      `${hertz(hz, scene.pixelHz(hz))} Hz`,
      note(hz),
      db === null ? "–" : `${fixed(db, 1)} dB`,
      scene.time ? clock(time ?? scene.time, 2) : "",
    ];
    for (const [i, text] of texts.entries()) setText(this.readout.children[i], text);
    const width = this.readout.offsetWidth;
    const x = point.x + 14 + width < surface.width ? point.x + 14 : Math.max(4, point.x - 14 - width);
    this.readout.style.translate = `${Math.round(x)}px ${Math.round(point.y < 48 ? point.y + 16 : point.y - 40)}px`;
  }

  /** @param {Scene} scene @param {Int16Array} levels */
  #readMarkers(scene, levels) {
    const rows = this.table.tBodies[0].rows;
    const stepHz = this.#app.live.viewport.binHz / 100;
    const [a, b] = MARKER_NAMES.map((name, i) => {
      const [hz, time] = [this.#hz(name), this.#time(name)];
      // A tone's top is in its nearest bin, which may be some pixels away.
      const halfWidth = hz && scene.columnsTo(hz, this.#app.live.viewport.binHz / 2);
      const db = hz ? scene.levelAt(time === null ? levels : this.#lineAt(time, scene), hz, halfWidth) : null;
      const cells = [
        hertz(hz, stepHz),
        note(hz).split(" ")[0],
        db === null ? "–" : fixed(db, 1),
        time ? clock(time) : "now",
      ];
      fillRow(rows[i], [name.toUpperCase(), ...(hz ? cells : [])]);
      return { hz, db, time };
    });
    this.table.hidden = !a.hz && !b.hz;
    if (!a.hz || !b.hz) return fillRow(rows[2], ["Δ"]);
    fillRow(rows[2], [
      "Δ",
      `${b.hz < a.hz ? "" : "+"}${hertz(b.hz - a.hz, stepHz)}`,
      `${signed(12 * Math.log2(b.hz / a.hz), 1)} st`,
      a.db === null || b.db === null ? "–" : signed(b.db - a.db, 1),
      a.time && b.time ? `${b.time < a.time ? "−" : "+"}${duration(Math.abs(b.time - a.time))}` : "",
    ]);
  }

  /** @param {Surface} surface @param {Scene} scene @param {MarkerName} name */
  #drawRuler(surface, scene, name) {
    const { trace, waterfall, scale } = scene;
    const hz = this.#hz(name);
    let labelledX = Number.NEGATIVE_INFINITY;
    for (let order = Math.max(2, Math.ceil(scale.fmin / hz)); order * hz <= scale.fmax; order++) {
      const x = scene.x(order * hz);
      if (scene.x((order + 1) * hz) - x < 6) break;
      surface.vertical(x, trace.y, trace.height, `${MARKER_COLOURS[name]}48`);
      surface.vertical(x, waterfall.y, waterfall.height, `${MARKER_COLOURS[name]}30`);
      if (x - labelledX < 26) continue;
      labelledX = x;
      surface.tag(`${order}`, surface.tagBox(`${order}`, x, trace.y + trace.height, trace), MARKER_COLOURS[name]);
    }
  }

  /** @param {Scene} scene */
  #cursorIn({ trace, waterfall }) {
    const { x, y } = this.cursor ?? { x: -1, y: -1 };
    return x >= trace.x && x < trace.x + trace.width && y >= trace.y && y < waterfall.y + waterfall.height
      ? this.cursor
      : null;
  }

  /** @param {number} time @param {Scene} scene */
  #lineAt(time, { lineS, projection }) {
    if (this.#line.length !== projection.width) this.#line = new Int16Array(projection.width);
    const start = Math.floor(time / lineS) * lineS;
    this.#app.live.spectrogram.project(start, start + lineS, projection, this.#line);
    return this.#line;
  }

  /** @param {MarkerName} name */
  #hz(name) {
    return this.#app.state.now[name];
  }

  /** @param {MarkerName} name */
  #time(name) {
    const moment = this.#moments[name];
    return moment?.hz === this.#hz(name) ? moment.time : null;
  }
}
