// A recording's steady sounds: their list, and the lines of the chosen one on the picture.

import { duration, fixed } from "../../model/format.js";
import { loudLabels } from "../../model/loud-events.js";
import { advice, audacityLabels, remarks, SOUND_COLOUR, soundHertz } from "../../model/sounds.js";
import { recordingTimeline } from "../../model/timeline.js";
import { button, section } from "../../ui/controls.js";
import { download, element, setAttribute, setText } from "../../ui/dom.js";

/** @typedef {import("../../net/recordings.js").RecordedSound} Sound */

const MAX_LISTED = 300;

export class RecordedSounds {
  /** The most audible, first. @type {Sound[]} */
  listed = [];
  /** @type {Sound | null} */
  chosen = null;
  #labels = "";
  #list = element("div", { id: "sounds" });
  #hint = element("p", { class: "hint", id: "advice" });
  #save;
  #onChoose;

  /** @param {(sound: Sound) => void} onChoose @param {(extension: string) => string} fileName */
  constructor(onChoose, fileName) {
    this.#onChoose = onChoose;
    this.#save = button("Save as labels", "With the loud events, for Audacity's File, Import, Labels", () =>
      download(new Blob([this.#labels], { type: "text/plain" }), fileName("txt")),
    );
    this.section = section("Steady sounds", "most audible first", this.#list, this.#hint, this.#save);
  }

  /** @param {import("../../net/recordings.js").Recording | null} recording */
  update(recording) {
    const all = recording?.analysis?.events.filter(({ kind }) => kind === "tone");
    const timeline = recordingTimeline(recording?.recorded_at ?? null);
    this.#labels = audacityLabels(all ?? []) + loudLabels(recording?.analysis?.loud_events ?? []);
    this.chosen = null;
    this.listed = (all ?? []).toSorted((a, b) => b.audibility_db - a.audibility_db).slice(0, MAX_LISTED);
    this.#list.replaceChildren(...this.listed.map((sound) => this.#button(sound, timeline)));
    this.#save.hidden = !this.#labels;
    const more = (all?.length ?? 0) - this.listed.length;
    const none = all ? "No hum, whine or beeping stands out." : "They are listed when the analysis is done.";
    setText(this.#hint, more ? `The labels hold ${more} more, which are less audible.` : all?.length ? "" : none);
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {import("../../ui/time-picture.js").TimePicture} picture */
  draw(surface, picture) {
    if (!this.chosen) return;
    const { box } = picture;
    const x = Math.max(box.x, picture.x(this.chosen.start));
    for (const { frequency_hz: hz } of picture.x(this.chosen.end) > box.x ? this.chosen.lines : []) {
      const y = picture.y(hz);
      if (y < box.y || y > box.y + box.height || x > box.x + box.width) continue;
      const text = soundHertz(hz);
      surface.tag(text, surface.tagBox(text, x - 28, y, box), SOUND_COLOUR);
    }
  }

  /** @param {Sound} sound @param {import("../../model/timeline.js").Timeline} timeline */
  #button(sound, timeline) {
    const node = button("", "Go to it", () => {
      this.chosen = sound;
      for (const each of this.#list.children) setAttribute(each, "aria-pressed", each === node);
      setText(this.#hint, sound.hint ? advice(sound) : "");
      this.#onChoose(sound);
    });
    node.append(
      element("b", {}, `${soundHertz(sound.frequency_hz)} Hz`),
      element("span", {}, `${fixed(sound.level_db, 1)} dB`),
      element("span", { class: "dim" }, `at ${timeline.brief(sound.start)}`),
      element("small", {}, `For ${duration(Math.max(0.1, sound.end - sound.start))}. ${remarks(sound)}`),
    );
    return node;
  }
}
