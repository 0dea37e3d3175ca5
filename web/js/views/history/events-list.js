// The latest sounds and alerts of the span shown. A click goes to one, and offers to name a sound.

import { eventCells } from "../../model/events.js";
import { day } from "../../model/format.js";
import { section } from "../../ui/controls.js";
import { fillRow, setText, table } from "../../ui/dom.js";
import { NameForm } from "../../ui/name-form.js";

/** @typedef {import("../../model/events.js").Event} Event */

const LISTED = 14;

export class EventsList {
  /** @type {Event[]} */
  #listed = [];
  #table = table("events", ["Start", "Event", "dB", "For"], LISTED);

  /** @param {import("../../app.js").App} app @param {() => string} source @param {() => void} onNamed */
  constructor(app, source, onNamed) {
    const naming = new NameForm(app, onNamed, source);
    for (const [i, row] of [...this.#table.tBodies[0].rows].entries()) {
      row.addEventListener("click", () => {
        const event = this.#listed[i];
        if (!event) return;
        naming.show(event.kind === "tone" ? { ...event, frequency_hz: event.frequency_hz ?? 0 } : null);
        app.goTo(event);
      });
    }
    this.section = section("Events", "latest in view", naming.node, this.#table);
  }

  /** @param {Event[]} events @param {string} unit */
  show(events, unit) {
    setText(this.#table.rows[0].cells[2], unit);
    // Alerts come first, so that a crowd of tones cannot push them off the list.
    this.#listed = events.toSorted((a, b) => a.kind.localeCompare(b.kind) || b.start - a.start).slice(0, LISTED);
    for (const [i, row] of [...this.#table.tBodies[0].rows].entries()) {
      const event = this.#listed[i];
      fillRow(row, event ? eventCells(event, unit) : i ? [] : ["", "none"]);
      Object.assign(row, {
        hidden: !event && i > 0,
        className: event?.kind ?? "",
        title: event ? day(event.start) : "",
      });
    }
  }
}
