// The Tone view's chart of pitch over time.

import { noteName, noteNumber } from "../model/format.js";
import { request } from "../net/api.js";
import { Chart, csvOf, SERIES_INK } from "../ui/chart.js";
import { INK } from "../ui/surface.js";

/** @typedef {{time: number, frequency_hz: number | null}} Point */

const SHOWN_S = 12;
const BREAK_S = 1;
const LEAP = 4; // semitones, over which a line would show a glide that was not there

export class PitchTrack {
  /** @type {Point[]} */
  #points = [];
  #subject = "";
  #notes = [45, 69];
  #app;

  /** @param {import("../app.js").App} app */
  constructor(app) {
    this.#app = app;
  }

  /** Take the latest answer of /pitch. After a break, ask for what was missed. @param {any} pitch */
  add(pitch) {
    const last = this.#points.at(-1);
    if (!pitch || pitch.time === last?.time) return;
    const subject = [pitch.source, pitch.channel].join();
    if (last && subject === this.#subject && Math.abs(pitch.time - last.time) < BREAK_S) {
      this.#points = [...this.#points.filter(({ time }) => time > pitch.time - SHOWN_S), pitch];
      return;
    }
    [this.#subject, this.#points] = [subject, [pitch]];
    request("pitch-track", { source: pitch.source, channel: pitch.channel, seconds: SHOWN_S }).then(
      ({ time, step_s, frequencies_hz }) => {
        if (subject !== this.#subject) return;
        /** @type {Point[]} */
        const missed = frequencies_hz.map((/** @type {number | null} */ frequency_hz, /** @type {number} */ i) => ({
          time: time - (frequencies_hz.length - 1 - i) * step_s,
          frequency_hz,
        }));
        this.#points = [...missed.filter((point) => point.time < this.#points[0].time), ...this.#points];
        this.#app.redraw();
      },
      () => {}, // it then fills from now on
    );
  }

  /** @param {import("../ui/surface.js").Surface} surface @param {number} top @param {number} bottom */
  draw(surface, top, bottom) {
    const now = this.#points.at(-1)?.time ?? 0;
    const notes = this.#points.map(({ frequency_hz: hz }) => (hz ? noteNumber(hz) : Number.NaN));
    const heard = notes.filter(Number.isFinite);
    const held = notes.filter((note, i) => [1, 2].every((ago) => Math.abs(note - notes[i - ago]) < LEAP));
    if (heard.length) this.#fit(held.length ? held : heard); // a stray reading does not widen the range
    const [least, most] = this.#notes;
    const step = [1, 2, 3, 6].find((each) => (each * (bottom - top - 48)) / (most - least) > 20) ?? 12;
    const chart = new Chart(surface, top, bottom, "Pitch over seconds", least, most, step, noteName);
    chart.across(-SHOWN_S, 0);
    if (!heard.length) chart.remark("none: sing, hum or play a note", INK.warn);
    const times = this.#points.map(({ time }) => time - now);
    for (const [i, note] of notes.entries()) {
      if (!(note > least && note < most) || times[i] < -SHOWN_S) continue;
      surface.fill({ x: chart.x(times[i]) - 1.5, y: chart.y(note) - 1.5, width: 3, height: 3 }, SERIES_INK[0]);
    }
    const joined = notes.flatMap((note, i) => (Math.abs(note - notes[i - 1]) > LEAP ? [-1, i] : [i]));
    chart.line(
      joined.map((i) => times[i]),
      joined.map((i) => notes[i] ?? Number.NaN),
      SERIES_INK[0],
      2,
    );
  }

  csv() {
    return csvOf({
      time: this.#points.map(({ time }) => time.toFixed(3)),
      frequency_hz: this.#points.map(({ frequency_hz }) => frequency_hz),
    });
  }

  /** The range moves only when a note is outside it, or it is far too wide. @param {number[]} notes */
  #fit(notes) {
    const [low, high] = [Math.min(...notes), Math.max(...notes)];
    const [least, most] = this.#notes;
    if (low < least + 1 || high > most - 1 || most - least > high - low + 18)
      this.#notes = [Math.floor(low) - 4, Math.ceil(high) + 4];
  }
}
