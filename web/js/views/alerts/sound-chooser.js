// The list from which a sound is chosen for a rule: those that are going on, then those of the last day.

import { clock, fixed, sentence } from "../../model/format.js";
import { request } from "../../net/api.js";
import { button } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";

/** @typedef {import("../../model/sounds.js").Sound & {end?: number | null}} Sound */

const MAX_SOUNDS = 12;
const MAX_EVENTS = 200;
/** The share of its frequency by which a sound may differ when it returns. */
export const DRIFT = 0.02;
const NONE = "No steady sound has been heard in the last day. Let it run for ten seconds, and try again.";

/** @param {Sound} sound */
export const soundName = ({ name, frequency_hz: hz }) => name ?? `${fixed(hz, 0)} Hz`;

/** @param {string} source @returns {Promise<Sound[]>} */
async function knownSounds(source) {
  const [now, past] = await Promise.all([
    request("tones", { source }).catch(() => ({ tones: [] })), // a lost source still has its past
    request("events", { source, kind: "tone", grouped: true, limit: MAX_EVENTS }),
  ]);
  /** @type {Sound[]} */
  const distinct = [];
  for (const sound of [...now.tones, ...past.events.reverse()]) {
    const isListed = distinct.some((each) => Math.abs(each.frequency_hz / sound.frequency_hz - 1) < DRIFT);
    if (!isListed) distinct.push(sound);
  }
  const weak = distinct.filter((each) => each.minor && !each.name);
  return [...distinct.filter((each) => !weak.includes(each)), ...weak].slice(0, MAX_SOUNDS);
}

export class SoundChooser {
  #question = element("span");
  #list = element("div", { class: "cards" });
  #remark = element("p", { class: "hint" });

  constructor() {
    const heading = element(
      "h2",
      {},
      this.#question,
      button("Cancel", "", () => this.close()),
    );
    this.node = element("div", { id: "sound-chooser", hidden: "" }, heading, this.#list, this.#remark);
  }

  /** @param {string} source @param {string} question @param {(sound: Sound) => void} onChoose */
  async open(source, question, onChoose) {
    const sounds = await knownSounds(source);
    const card = (/** @type {Sound} */ sound) => {
      const node = button("", "", () => {
        this.close();
        onChoose(sound);
      });
      const when = sound.end ? `last heard at ${clock(sound.end)}` : "going on now";
      const about = [sound.name && `${fixed(sound.frequency_hz, 0)} Hz`, sound.hint, when].filter(Boolean).join(", ");
      node.append(element("strong", {}, soundName(sound)), " ", element("span", {}, sentence(about)));
      return node;
    };
    setText(this.#question, question);
    this.#list.replaceChildren(...sounds.map(card));
    setText(this.#remark, sounds.length ? "" : NONE);
    this.node.hidden = false;
    this.node.scrollIntoView({ block: "nearest" });
  }

  close() {
    this.node.hidden = true;
  }
}
