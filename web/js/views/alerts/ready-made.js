// The ready-made rules, which need no number: one press adds one.

import { button } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";
import { DEFAULT_FOR_S } from "./editor.js";
import { addRule, freeName } from "./saving.js";
import { DRIFT, SoundChooser, soundName } from "./sound-chooser.js";

/** @typedef {import("./index.js").Rule} Rule */
/** @typedef {{title: string, about: string, rule: Rule, question?: string}} Offer With a question, it needs a sound. */

const LEARN_S = 600;
const LOST_FOR_S = 10;
const CAUTION = "Hertzfall is no safety device: it may miss an alarm, and a message may not arrive.";

/** @type {Offer[]} */
const OFFERS = [
  {
    title: "A smoke or CO alarm",
    about: "Known by its beeps, also over a hum.",
    rule: { name: "Smoke or CO alarm", kind: "alarm" },
  },
  {
    title: "This machine sounds different",
    about: "It listens for ten minutes, then arms itself.",
    rule: { name: "Sounds different", kind: "baseline", for_s: DEFAULT_FOR_S.baseline, learn_s: LEARN_S },
  },
  {
    title: "This sound starts",
    about: "Choose it from the sounds heard.",
    rule: { kind: "starts" },
    question: "Which sound starts?",
  },
  {
    title: "This sound stops",
    about: "For a pump or a fan that must run.",
    rule: { kind: "stops", for_s: DEFAULT_FOR_S.stops },
    question: "Which sound stops?",
  },
  {
    title: "Something loud",
    about: "A bang, a bark or loud music.",
    rule: { name: "Something loud", kind: "loud" },
  },
  {
    title: "The microphone is lost",
    about: "No audio is coming from the source.",
    rule: { name: "Microphone lost", kind: "lost", for_s: LOST_FOR_S },
  },
];

/** @param {Rule} rule @param {import("./sound-chooser.js").Sound} sound @returns {Rule} */
function forSound(rule, sound) {
  const [fmin, fmax] = [1 - DRIFT, 1 + DRIFT].map((ratio) => Number((ratio * sound.frequency_hz).toPrecision(4)));
  return { ...rule, name: `${soundName(sound)} ${rule.kind}`, fmin, fmax };
}

export class ReadyMadeRules {
  /** @type {string[]} */
  #baselines = [];
  #source = "";
  #isSaving = false;
  #chooser = new SoundChooser();
  #cards = OFFERS.map((offer) => this.#card(offer));
  #app;
  #onAdded;

  /** @param {import("../../app.js").App} app @param {(answer: object) => void} onAdded */
  constructor(app, onAdded) {
    this.#app = app;
    this.#onAdded = onAdded;
    const cards = element("div", { class: "cards" }, ...this.#cards);
    const parts = [element("h2", {}, "Ready-made rules"), cards, element("p", { class: "hint" }, CAUTION)];
    this.node = element("div", { id: "ready-made", class: "control" }, ...parts, this.#chooser.node);
  }

  /** Mark those that the source already has. @param {import("./index.js").RuleStatus[]} statuses @param {string[]} baselines */
  show(statuses, baselines) {
    this.#baselines = baselines;
    if (this.#source !== this.#app.live.source) this.#chooser.close();
    this.#source = this.#app.live.source;
    for (const [i, { rule, about, question }] of OFFERS.entries()) {
      const isLike = (/** @type {Rule} */ other) => other.kind === rule.kind && !other.learn_s === !rule.learn_s;
      const isAdded = !question && statuses.some((status) => status.rule && isLike(status.rule));
      if (this.#cards[i].disabled !== isAdded) this.#cards[i].disabled = isAdded;
      setText(/** @type {Element} */ (this.#cards[i].lastChild), isAdded ? "Added." : about);
    }
  }

  /** @param {Offer} offer */
  #card(offer) {
    const node = button("", "", () => this.#choose(offer));
    node.append(element("strong", {}, offer.title), " ", element("span", {}, offer.about));
    return node;
  }

  /** A rule that learns gets a baseline of its own, or it would take over an old one. @param {Offer} offer */
  #choose({ rule, question }) {
    if (!question) return this.#add(rule.learn_s ? { ...rule, baseline: freeName("machine", this.#baselines) } : rule);
    return this.#chooser
      .open(this.#app.live.source, question, (sound) => this.#add(forSound(rule, sound)))
      .catch((error) => this.#app.showError(error.message));
  }

  /** @param {Rule} rule */
  async #add(rule) {
    if (this.#isSaving) return;
    this.#isSaving = true;
    await addRule(this.#app.live.source, rule).then(this.#onAdded, (error) => this.#app.showError(error.message));
    this.#isSaving = false;
  }
}
