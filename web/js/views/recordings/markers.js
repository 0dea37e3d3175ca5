// The two markers on a recording, and the harmonic ruler. Their frequencies are the live view's too.

import { duration, fixed, hertz, note, signed } from "../../model/format.js";
import { button, group, section, toggle } from "../../ui/controls.js";
import { fillRow } from "../../ui/dom.js";
import { MARKER_COLOURS, MARKER_NAMES, markerTable } from "../../ui/markers.js";
import { COLOURS } from "../../ui/surface.js";

/** @typedef {import("../../ui/time-picture.js").TimePicture} Picture */
/** @typedef {import("../../ui/time-picture.js").Spectra} Spectra */
/** @typedef {import("../../ui/gestures.js").Point} Point */
/** @typedef {"a" | "b"} Name */

const SNAP_PX = 6;

export class Markers {
  /** Where each was put, and what it read there. @type {Partial<Record<Name, {hz: number, time: number, db: number}>>} */
  #readings = {};
  #table = markerTable();
  #state;
  #picture;

  /** @param {import("../../state.js").State} state @param {Picture} picture @param {(name: Name) => void} onPlace */
  constructor(state, picture, onPlace) {
    this.#state = state;
    this.#picture = picture;
    const place = (/** @type {Name} */ name, /** @type {number} */ i) =>
      button(name.toUpperCase(), `Put it where you last clicked, or press ${i + 1} at the pointer`, () =>
        onPlace(name),
      );
    const controls = group(
      ...MARKER_NAMES.map(place),
      toggle(state, "harmonics", "Harmonics", "A ruler at multiples of marker A (H)"),
      button("Clear", "Remove both markers", () => state.set({ a: 0, b: 0 })),
    );
    this.section = section("Markers", "", this.#table, controls);
  }

  /** In another recording only their frequencies mean anything. */
  forgetReadings() {
    this.#readings = {};
  }

  /** Put one on the highest level beside a point. @param {Name} name @param {Point} point @param {Spectra} spectra */
  place(name, { x, y }, spectra) {
    const time = this.#picture.timeAt(x);
    const peak = this.#picture.peakNear(spectra, time, y, SNAP_PX);
    if (!peak) return;
    this.#readings[name] = { ...peak, time };
    this.#state.set({ [name]: peak.hz });
  }

  /** The one that can be dragged from a point. @param {Point} point */
  at({ x, y }) {
    return MARKER_NAMES.find((name) => {
      const reading = this.#reading(name);
      return reading && Math.hypot(this.#picture.x(reading.time) - x, this.#picture.y(reading.hz) - y) < 2 * SNAP_PX;
    });
  }

  /** @param {import("../../ui/surface.js").Surface} surface */
  draw(surface) {
    const [picture, choices] = [this.#picture, this.#state.now];
    const { box } = picture;
    surface.clipped(box, () => {
      for (let order = 2; choices.harmonics && choices.a && picture.y(order * choices.a) > box.y; order++) {
        const y = picture.y(order * choices.a);
        if (y - picture.y((order + 1) * choices.a) < 6) break;
        surface.horizontal(box.x, y, box.width, `${MARKER_COLOURS.a}48`);
      }
      for (const name of MARKER_NAMES.filter((each) => choices[each])) {
        const [y, colour, reading] = [picture.y(choices[name]), MARKER_COLOURS[name], this.#reading(name)];
        if (y < box.y || y > box.y + box.height) continue;
        surface.horizontal(box.x, y, box.width, `${colour}90`);
        if (reading) surface.vertical(picture.x(reading.time), y - 9, 18, colour);
        surface.tag(
          name.toUpperCase(),
          surface.tagBox(name.toUpperCase(), box.x + box.width, y, box),
          COLOURS.background,
          colour,
        );
      }
    });
    this.#fillTable();
  }

  /** @param {Name} name */
  #reading(name) {
    return this.#readings[name]?.hz === this.#state.now[name] ? this.#readings[name] : undefined;
  }

  #fillTable() {
    const [rows, { a, b }] = [this.#table.tBodies[0].rows, this.#state.now];
    const text = (/** @type {number} */ hz) => hertz(hz, Math.max(a, b) / 2000);
    for (const [i, name] of MARKER_NAMES.entries()) {
      const [hz, reading] = [this.#state.now[name], this.#reading(name)];
      const read = reading ? [fixed(reading.db, 1), this.#picture.timeline.brief(reading.time)] : [];
      fillRow(rows[i], [name.toUpperCase(), ...(hz ? [text(hz), note(hz).split(" ")[0], ...read] : [])]);
    }
    const [first, second] = MARKER_NAMES.map((name) => this.#reading(name));
    const apart = a && b ? [`${b < a ? "" : "+"}${text(b - a)}`, `${signed(12 * Math.log2(b / a), 1)} st`] : [];
    if (first && second) {
      const seconds = second.time - first.time;
      apart.push(signed(second.db - first.db, 1), `${seconds < 0 ? "−" : "+"}${duration(Math.abs(seconds))}`);
    }
    fillRow(rows[2], ["Δ", ...apart]);
    this.#table.hidden = !a && !b;
  }
}
