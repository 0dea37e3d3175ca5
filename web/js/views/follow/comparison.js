// The panel's section in which readings are kept, and compared as bars.

import { clock, day, fixed, signed } from "../../model/format.js";
import { AVERAGE_S, areComparable, compared, KeptReadings, MAX_NAME } from "../../model/kept-readings.js";
import { button, iconButton, section } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";

/** @typedef {import("../../model/kept-readings.js").Average} Average */
/** @typedef {import("../../model/kept-readings.js").Compared} Compared */
/** @typedef {import("../../model/kept-readings.js").Subject} Subject */

const MAX_AGE_MS = 2000; // of what is kept; a page that was hidden or paused holds an old average

/** A row in words, for the panel and the picture. @param {Compared} row @param {number} index */
export function textsOf({ reading, differenceDb }, index) {
  const { name, level_db, unit, time } = reading;
  return {
    name,
    difference: differenceDb === null ? "in the noise" : index ? `${signed(differenceDb, 1)} dB` : "loudest",
    level: `${differenceDb === null ? "at most " : ""}${fixed(level_db, 1)} ${unit}`,
    time: day(time) === day(Date.now() / 1000) ? clock(time) : `${day(time)} ${clock(time)}`,
  };
}

export class Comparison {
  /** Those of the sound that is followed. @type {Compared[]} */
  rows = [];
  /** @type {Subject | null} */
  subject = null;
  #kept = new KeptReadings(() => localStorage);
  #name = element("input", {
    "aria-label": "Name of this place",
    placeholder: "e.g. kitchen",
    maxlength: `${MAX_NAME}`,
    enterkeyhint: "done",
  });
  #keep = element("button", { title: `Keep the level of the last ${AVERAGE_S} s under this name` }, "Keep");
  #list = element("ol", { id: "kept-readings" });
  #hint = element("p", { class: "hint" });
  #removeOthers = button("", "They are not compared with these", () => this.#forgetOthers());
  /** @type {Average | null} */
  #average = null;
  #averagedAt = 0;
  #shown = "";
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
    const form = element("form", { class: "group naming" }, this.#name, this.#keep);
    this.section = section("Where it is loudest", "", form, this.#list, this.#hint, this.#removeOthers);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#add();
    });
    addEventListener("storage", () => {
      this.#kept.load();
      app.redraw();
    });
  }

  /** What these lines were last known as, for a sound that is not listed just now. @param {string} follow */
  subjectOf(follow) {
    return this.#kept.all.findLast((reading) => reading.follow === follow);
  }

  /**
   * Call this on every draw.
   * @param {Subject | null} subject @param {Average | null} average Null while there is none to keep.
   */
  update(subject, average) {
    if (average?.time !== this.#average?.time) this.#averagedAt = Date.now();
    [this.subject, this.#average] = [subject, average];
    this.section.hidden = !subject;
    this.#keep.disabled = !average;
    this.rows = subject ? compared(this.#kept.of(subject)) : [];
    const shown = JSON.stringify(this.rows);
    if (shown !== this.#shown) this.#list.replaceChildren(...this.rows.map((row, i) => this.#item(row, i)));
    this.#shown = shown;
    setText(this.#hint, this.#advice());
    const others = this.#kept.all.length - this.rows.length;
    this.#removeOthers.hidden = !others;
    setText(this.#removeOthers, `Remove ${others} of another sound, source or unit`);
  }

  #advice() {
    if (!this.#kept.isStored) return "This browser does not store them, so they last only until the page is closed.";
    return this.rows.length > 1 ? "" : `Stand still for ${AVERAGE_S + 2} s, and press Keep. Then go to the next place.`;
  }

  #add() {
    if (!this.subject || !this.#average || Date.now() - this.#averagedAt > MAX_AGE_MS)
      return this.#app.showError("No level has arrived in the last seconds, so nothing was kept.");
    try {
      this.#kept.add(this.#name.value, this.subject, this.#average);
    } catch (error) {
      return this.#app.showError(/** @type {Error} */ (error).message);
    }
    this.#name.value = "";
    this.#name.blur(); // puts a phone's keyboard away
    this.#app.redraw();
  }

  #forgetOthers() {
    const subject = this.subject;
    if (!subject || !confirm("Remove the readings of every other sound, source and unit?")) return;
    this.#kept.remove((reading) => !areComparable(reading, subject));
    this.#app.redraw();
  }

  /** @param {Compared} row @param {number} index */
  #item(row, index) {
    const { name, difference, level, time } = textsOf(row, index);
    const bar = element("i");
    bar.style.scale = `${row.share} 1`;
    const remove = iconButton("close", `Remove ${name}`, () => {
      this.#kept.remove((reading) => reading.time === row.reading.time && reading.name === name);
      this.#app.redraw();
    });
    return element(
      "li",
      { "data-clear": String(row.reading.is_clear) },
      element("strong", {}, name),
      element("b", {}, difference),
      element("div", {}, bar),
      element("small", {}, `${level} at ${time}`),
      remove,
    );
  }
}
