// A recording's loud events: their list.

import { recordingTimeline } from "../../model/timeline.js";
import { section } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";
import { loudOrderField, loudRow } from "../../ui/loud-list.js";

/** @typedef {import("../../net/recordings.js").RecordedLoudEvent} LoudEvent */

const MAX_LISTED = 300;

export class RecordedLoudEvents {
  /** @type {LoudEvent[]} */
  all = [];
  #timeline = recordingTimeline(null);
  #list = element("ul", { id: "loud-events", class: "loud-list" });
  #hint = element("p", { class: "hint", id: "loud-hint" });
  #sort = "";
  #order;
  #onChoose;

  /** @param {import("../../state.js").State} state @param {(event: LoudEvent) => void} onChoose */
  constructor(state, onChoose) {
    this.#onChoose = onChoose;
    this.#order = loudOrderField(state);
    this.section = section("Loud events", "LAFmax", this.#order, this.#list, this.#hint);
    state.watch(() => {
      if (state.now.sort === this.#sort) return;
      this.#sort = state.now.sort;
      this.#fillList();
    });
  }

  /** @param {import("../../net/recordings.js").Recording | null} recording */
  update(recording) {
    const found = recording?.analysis?.loud_events;
    this.all = found ?? [];
    this.#timeline = recordingTimeline(recording?.recorded_at ?? null);
    this.#fillList();
    const dropped = this.all.reduce((sum, event) => sum + event.dropped, 0);
    const none = found ? "No bang, bark or other rise stands out." : "They are listed when the analysis is done.";
    const remarks = [
      this.all.length ? "" : none,
      this.all.length > MAX_LISTED ? `The labels hold ${this.all.length - MAX_LISTED} more.` : "",
      dropped ? `${dropped} quieter ones were too many to keep.` : "",
    ];
    setText(this.#hint, remarks.filter(Boolean).join(" "));
  }

  #fillList() {
    const sorted = this.#sort === "time" ? this.all : this.all.toSorted((a, b) => b.lafmax - a.lafmax);
    const rows = sorted
      .slice(0, MAX_LISTED)
      .map((event) => loudRow(event, this.#timeline.brief(event.start), () => this.#onChoose(event)));
    this.#list.replaceChildren(...rows);
    this.#order.hidden = !rows.length;
  }
}
