// The form in which a rule is added or changed.

import { request } from "../../net/api.js";
import { button, group } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";

/** @typedef {import("./index.js").Rule} Rule */

const KINDS = {
  level: "A band's level",
  tone: "A tone or a beep",
  baseline: "A change from a baseline",
  alarm: "An alarm",
  loud: "A loud event",
  starts: "A sound that starts",
  stops: "A sound that stops",
  clipping: "Clipping",
  lost: "A lost source",
};
const KINDS_WITH_BAND = ["level", "tone", "baseline", "starts", "stops"];
const FOR_S = 5;
/**
 * The kinds whose "For at least" has another default. A baseline rule waits longer, so that passing sounds do not fire it.
 * @type {Record<string, number>}
 */
export const DEFAULT_FOR_S = { baseline: 15, stops: 10, alarm: 0, loud: 0, starts: 0 };
const MAIN_FIELDS = 11; // the rest are under More
/**
 * The kinds of rule that have each field. A field that is not listed is for every kind.
 * @type {Record<string, string[]>}
 */
const KINDS_BY_FIELD = {
  fmin: KINDS_WITH_BAND,
  fmax: KINDS_WITH_BAND,
  level: ["level", "tone", "baseline", "loud"],
  hysteresis_db: ["level", "tone", "baseline"],
  side: ["level"],
  weighting: ["level"],
  unit: ["level", "tone", "loud"],
  channel: ["level", "tone"],
  baseline: ["baseline"],
  learn_s: ["baseline"],
};

/** @param {string} placeholder */
const number = (placeholder) => element("input", { type: "number", step: "any", placeholder });
/** @param {Record<string, string>} options */
const menu = (options) =>
  element("select", {}, ...Object.entries(options).map(([value, text]) => element("option", { value }, text)));

export class RuleEditor {
  /** The names that a baseline rule may choose from. @type {string[]} */
  baselines = [];
  /** The name of the rule that is being changed, if it is not new. */
  #replaces = "";
  /** Whether "For at least" still has its default, and so changes with the kind. */
  #isDurationDefault = false;
  /** @type {Record<string, [string, HTMLInputElement | HTMLSelectElement]>} */
  #fields = {
    name: ["Name", element("input", { required: "", maxlength: "100" })],
    kind: ["Alert on", menu(KINDS)],
    fmin: ["From, Hz", number("0")],
    fmax: ["To, Hz", number("the top")],
    side: ["When it is", menu({ above: "above", below: "below" })],
    level: ["Level, dB", number("")],
    unit: ["Unit", menu({ "": "by its sign", dBFS: "dBFS", "dB SPL": "dB SPL" })],
    baseline: ["Baseline", element("input", { placeholder: "default", maxlength: "100" })],
    for_s: ["For at least, s", number("0")],
    hours: ["Hours", element("input", { placeholder: "like 22-7", maxlength: "13" })],
    clip: ["Keep a clip", menu({ "": "no", true: "yes, with --audio" })],
    count: ["So many times", number("1")],
    within_s: ["Within, s", number("")],
    learn_s: ["Learn for, s", number("")],
    cooldown_s: ["Cooldown, s", number("30")],
    hysteresis_db: ["Hysteresis, dB", number("3")],
    weighting: ["Weighting", menu({ "": "Z", A: "A", C: "C" })],
    channel: ["Channel", element("input", { placeholder: "mix", maxlength: "3" })],
  };
  /** The source that it is for, or none for all. @type {string | number | undefined} */
  #source;
  #title = element("h2");
  #problem = element("p", { class: "warning", role: "alert" });
  #app;
  #onSaved;

  /** @param {import("../../app.js").App} app @param {(answer: object) => void} onSaved */
  constructor(app, onSaved) {
    this.#app = app;
    this.#onSaved = onSaved;
    const labels = Object.values(this.#fields).map(([text, input]) =>
      element("label", {}, element("span", {}, text), input),
    );
    const more = element(
      "details",
      {},
      element("summary", {}, "More"),
      element("div", { class: "fields" }, ...labels.splice(MAIN_FIELDS)),
    );
    const actions = group(
      element("button", { type: "submit" }, "Save"),
      button("Cancel", "", () => this.#close()),
    );
    const fields = element("div", { class: "fields" }, ...labels);
    this.node = element("form", { id: "rule", hidden: "" }, this.#title, fields, more, this.#problem, actions);
    this.#fields.for_s[1].addEventListener("input", () => {
      this.#isDurationDefault = false;
    });
    this.node.addEventListener("input", () => this.#updateFields());
    this.node.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#save().catch((error) => setText(this.#problem, error.message));
    });
  }

  /** What the form says, or null if it is closed. @returns {Rule | null} */
  get rule() {
    if (this.node.hidden) return null;
    /** @type {Rule} */
    const values = {};
    for (const [key, [, input]] of Object.entries(this.#fields)) {
      if (input.value !== "" && !input.disabled)
        values[key] = input.type === "number" ? Number(input.value) : input.value;
    }
    const { side = "above", level, ...rule } = values;
    return level === undefined ? rule : { ...rule, [side]: level };
  }

  /** Show the form. With no rule, begin a new one in the band that the spectrum is zoomed to. @param {Rule} [rule] */
  open(rule) {
    const { fmin, fmax } = this.#app.state.now;
    const zoomed = fmax ? { fmin: Number(fmin.toPrecision(4)), fmax: Number(fmax.toPrecision(4)) } : {};
    /** @type {Record<string, string | number | undefined>} */
    const given = rule ?? { kind: "level", for_s: FOR_S, ...zoomed };
    /** @type {typeof given} */
    const values = { ...given, side: given.below === undefined ? "above" : "below", level: given.above ?? given.below };
    if (values.weighting === "Z") values.weighting = "";
    values.clip ||= "";
    for (const [key, [, input]] of Object.entries(this.#fields)) input.value = String(values[key] ?? "");
    [this.#replaces, this.#source] = rule ? [String(rule.name), rule.source] : ["", this.#app.live.source];
    this.#isDurationDefault = !rule;
    setText(this.#title, `${rule ? "Change the rule" : "A new rule"}, for ${this.#source ?? "every source"}`);
    setText(this.#problem, "");
    this.node.hidden = false;
    this.node.scrollIntoView({ block: "nearest" });
    this.#updateFields();
  }

  /** @param {import("./picture.js").BandSelection} selection */
  applySelection({ fmin, fmax, level, unit }) {
    if (this.node.hidden) this.open();
    const kind = this.#fields.kind[1];
    if (!KINDS_WITH_BAND.includes(kind.value)) kind.value = "level";
    const values = ["level", "tone"].includes(kind.value) ? { fmin, fmax, level, unit } : { fmin, fmax };
    for (const [key, value] of Object.entries(values)) this.#fields[key][1].value = String(value);
    this.#updateFields();
  }

  /** Show the fields of the chosen kind, with their captions and defaults. */
  #updateFields() {
    const kind = this.#fields.kind[1].value;
    for (const [key, [, input]] of Object.entries(this.#fields)) {
      input.disabled = !(KINDS_BY_FIELD[key]?.includes(kind) ?? true);
      input.parentElement?.toggleAttribute("hidden", input.disabled);
    }
    if (this.#isDurationDefault) this.#fields.for_s[1].value = `${DEFAULT_FOR_S[kind] ?? FOR_S}`;
    this.#fields.cooldown_s[1].setAttribute("placeholder", kind === "alarm" ? "0" : "30");
    const [caption, placeholder] = {
      tone: ["Above, dB", "any"],
      loud: ["Above, dB", "any"],
      baseline: ["By over, dB", "10"],
    }[kind] ?? ["Level, dB", ""];
    const level = this.#fields.level[1];
    setText(/** @type {Element} */ (level.previousElementSibling), caption);
    Object.assign(level, { placeholder, required: kind === "level" });
    this.#fields.baseline[1].title = `Learnt so far: ${this.baselines.join(", ") || "none"}`;
    this.#app.redraw();
  }

  async #save() {
    const { rule } = this;
    const source = this.#app.live.source;
    if (rule?.name !== this.#replaces) {
      const { rules } = await request("rules", { source });
      const isTaken = rules.some((/** @type {{name: string}} */ each) => each.name === rule?.name);
      if (isTaken) throw new Error("There is already a rule of that name.");
    }
    const isForAll = this.#source === undefined && document.body.dataset.hub !== "true"; // a hub must be told the node
    await request("rules", isForAll ? {} : { source }, "POST", rule ?? {});
    if (this.#replaces && this.#replaces !== rule?.name)
      await request("rules", { source, name: this.#replaces }, "DELETE");
    this.#onSaved(await request("rules", { source }));
    this.#close();
  }

  #close() {
    this.node.hidden = true;
    this.#app.redraw();
  }
}
