// The controls that learn how the source usually sounds.

import { duration } from "../../model/format.js";
import { request } from "../../net/api.js";
import { button, field, section } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";
import { DEFAULT_FOR_S } from "./editor.js";
import { addRule } from "./saving.js";

const SPANS_S = [40, 600, 3600, 86_400];
const DEFAULT_SPAN_S = 600;

/** @param {import("../../app.js").App} app @param {(answer: object) => void} onRuleAdded */
export function baselineSection(app, onRuleAdded) {
  const name = element("input", { "aria-label": "The baseline's name", value: "default", maxlength: "100" });
  const options = SPANS_S.map((seconds) => element("option", { value: `${seconds}` }, duration(seconds)));
  const span = element("select", { "aria-label": "How much to learn from" }, ...options);
  span.value = `${DEFAULT_SPAN_S}`;
  const [known, outcome] = [0, 1].map(() => element("p", { class: "hint" }));
  const warning = element("p", { class: "warning", role: "status" });
  /** The baseline that was last learnt here, for which a rule is offered. */
  let learnt = { source: "", name: "" };
  const addItsRule = () => {
    const rule = { name: "Sounds different", kind: "baseline", baseline: learnt.name, for_s: DEFAULT_FOR_S.baseline };
    addRule(learnt.source, rule).then(onRuleAdded, (error) => app.showError(error.message));
  };
  const offer = element(
    "div",
    { id: "baseline-offer", hidden: "" },
    element("p", { class: "hint" }, "No rule uses this baseline yet."),
    button("Alert me when it sounds different", "Add a rule that compares with this baseline", addItsRule),
  );
  const learn = () =>
    request("baselines", { source: app.live.source, name: name.value, seconds: span.value }, "POST").then(
      (answer) => {
        const near = answer.tones_hz.length ? `, with tones near ${answer.tones_hz.join(", ")} Hz` : "";
        const wander = answer.tones_wander ? " Its speed varies, so a faint new tone will pass." : "";
        setText(outcome, `Learnt from ${duration(answer.seconds)}${near}.${wander}`);
        setText(warning, answer.warning ?? "");
        learnt = { source: app.live.source, name: answer.name };
        app.redraw();
      },
      (error) => app.showError(error.message),
    );
  const node = section(
    "Baselines",
    "affects every viewer",
    known,
    field("Name", name),
    field("The last", span, button("Learn", "Take this as how the source usually sounds", learn)),
    outcome,
    warning,
    offer,
  );
  node.classList.add("shared");
  /** @param {string[]} names @param {import("./index.js").RuleStatus[]} statuses */
  const show = (names, statuses) => {
    setText(known, names.length ? `Learnt: ${names.join(", ")}` : "Learn one while all sounds as it should.");
    const isUsed = statuses.some(
      ({ rule }) => rule?.kind === "baseline" && (rule.baseline ?? "default") === learnt.name,
    );
    offer.hidden = isUsed || !learnt.name || learnt.source !== app.live.source;
  };
  return { node, show };
}
