// The rules, each with its present value beside its threshold.

import { fixed, sentence } from "../../model/format.js";
import { clamp } from "../../model/scale.js";
import { request } from "../../net/api.js";
import { button, group } from "../../ui/controls.js";
import { element, setAttribute, setText } from "../../ui/dom.js";

/** @typedef {import("./index.js").RuleStatus} RuleStatus */

const GAUGE_DB = 40; // from the gauge's left end to the threshold, which stands at three quarters
const NONE = "No rule yet.";

export class RuleList {
  /** @type {RuleStatus[]} */
  #statuses = [];
  #rows = element("ul", { id: "rules" });
  #remark = element("p", { class: "hint" });
  #app;
  #editor;
  #onChanged;

  /**
   * @param {import("../../app.js").App} app @param {import("./editor.js").RuleEditor} editor
   * @param {(answer: object) => void} onChanged
   */
  constructor(app, editor, onChanged) {
    this.#app = app;
    this.#editor = editor;
    this.#onChanged = onChanged;
    this.node = element("div", {}, element("h2", {}, "Rules"), this.#rows, this.#remark);
  }

  /** @param {RuleStatus[] | null} statuses @param {string} problem */
  show(statuses, problem) {
    if (statuses === this.#statuses) return;
    this.#statuses = statuses ?? [];
    setText(this.#remark, statuses ? (statuses.length ? "" : NONE) : problem && sentence(problem));
    while (this.#rows.children.length > this.#statuses.length) this.#rows.lastChild?.remove();
    for (const [i, status] of this.#statuses.entries()) fill(this.#rows.children[i] ?? this.#addRow(i), status);
  }

  /** @param {number} i */
  #addRow(i) {
    const remove = () => {
      const { name } = this.#statuses[i];
      if (!confirm(`Remove the rule “${name}”?`)) return;
      request("rules", { source: this.#app.live.source, name }, "DELETE").then(this.#onChanged, (error) =>
        this.#app.showError(error.message),
      );
    };
    const actions = group(
      button("Edit", "", () => this.#editor.open(this.#statuses[i].rule)),
      button("Remove", "", remove),
    );
    actions.classList.add("control");
    const fixedMark = element("small", { title: "It is from the configuration file, and is changed there" }, "fixed");
    const parts = [
      element("strong"),
      element("em"),
      element("output"),
      element("div", { class: "gauge" }, element("i")),
    ];
    return this.#rows.appendChild(element("li", {}, ...parts, element("p"), actions, fixedMark));
  }
}

/** Say what its alerts are about, or why it is idle, or else what it waits for. @param {RuleStatus} status */
function description({ condition, detail, rule, alerts = [] }) {
  const news = [...new Set(alerts)].filter((each) => each !== condition);
  const terms = [
    `condition: ${condition}`,
    rule?.for_s && `for ${rule.for_s} s`,
    rule?.hours && `in the hours ${rule.hours}`,
  ];
  return (news.length ? news : [detail || terms.filter(Boolean).join(", ")]).map(sentence).join(" ");
}

/** @param {Element} row @param {RuleStatus} status */
function fill(row, status) {
  const { name, active, detail, value, threshold, unit, fixed: isFixed = true, rule, learnt } = status;
  const isLearning = learnt != null;
  const [title, state, reading, gauge, text, actions, fixedMark] = /** @type {HTMLElement[]} */ ([...row.children]);
  const now = value == null ? (rule?.kind === "tone" && !detail ? "no tone" : "") : fixed(value, 1);
  const limit = isLearning
    ? ""
    : threshold == null
      ? value == null
        ? ""
        : ` ${unit}`
      : ` / ${fixed(threshold, 1)} ${unit}`;
  setAttribute(row, "data-state", active ? "disconnected" : detail ? "waiting" : "running");
  setText(title, name);
  setText(state, active ? "Alert" : isLearning ? "Learning" : detail ? "Idle" : "Quiet");
  setText(reading, isLearning ? `${Math.floor(100 * learnt)}%` : `${now || (limit && "–")}${limit}`);
  setAttribute(reading, "title", isLearning ? "How far it is" : "Now, and the threshold");
  setAttribute(gauge, "data-learning", isLearning);
  setText(text, description(status));
  gauge.style.visibility = threshold == null ? "hidden" : "";
  const spanDb = rule?.kind === "baseline" ? threshold : GAUGE_DB;
  const filled = value == null || threshold == null ? 0 : 0.75 * (1 + (value - threshold) / (spanDb || 1));
  /** @type {HTMLElement} */ (gauge.firstChild).style.scale = `${clamp(learnt ?? filled, 0, 1)} 1`;
  [actions.hidden, fixedMark.hidden] = [isFixed, !isFixed];
}
