// The view of rules, of the baselines that they compare with, and of the targets that alerts go to.

import { Poller } from "../../net/poller.js";
import { csvOf } from "../../ui/chart.js";
import { button } from "../../ui/controls.js";
import { element } from "../../ui/dom.js";
import { baselineSection } from "./baselines.js";
import { RuleEditor } from "./editor.js";
import { RuleList } from "./list.js";
import { RulePicture } from "./picture.js";
import { ReadyMadeRules } from "./ready-made.js";
import { TargetList } from "./targets.js";

/**
 * @typedef {Record<string, string | number>} Rule As the service takes it.
 *
 * @typedef {object} RuleStatus
 * @property {string} name
 * @property {string} condition
 * @property {boolean} active
 * @property {string} detail
 * @property {number | null} [value] This and the rest are absent from a node of an older release.
 * @property {number | null} [threshold]
 * @property {string} [unit]
 * @property {boolean} [fixed]
 * @property {Rule} [rule]
 * @property {number | null} [learnt] While it learns its baseline, the share that is done.
 * @property {string[]} [alerts] What each of its alerts is about.
 */

const PERIOD_MS = 500;

/** @param {import("../../app.js").App} app @returns {import("../index.js").View} */
function make(app) {
  const [rules, targets] = ["rules", "targets"].map((route) => new Poller(app, route, PERIOD_MS, false));
  const editor = new RuleEditor(app, (answer) => rules.replace(answer));
  const picture = new RulePicture(app, (band) => editor.applySelection(band));
  const list = new RuleList(app, editor, (answer) => rules.replace(answer));
  const targetList = new TargetList(app, (answer) => targets.replace(answer));
  const baselines = baselineSection(app, (answer) => rules.replace(answer));
  const readyMade = new ReadyMadeRules(app, (answer) => rules.replace(answer));
  const more = element(
    "h2",
    { id: "more-rules", class: "control" },
    element("span", {}, "More", element("small", {}, "with your own band, level and times")),
    button("Add a rule", "", () => editor.open()),
  );
  const sections = element("div", {}, readyMade.node, list.node, more, editor.node);
  const page = element("div", { id: "alerts" }, sections, picture.node);
  setInterval(() => page.isConnected && app.redraw(), PERIOD_MS); // a lost source sends no rows to draw by

  function draw() {
    const answer = rules.poll({ channel: null });
    editor.baselines = answer?.baselines ?? [];
    list.show(answer?.rules ?? null, rules.problem);
    readyMade.show(answer?.rules ?? [], editor.baselines);
    baselines.show(editor.baselines, answer?.rules ?? []);
    targetList.show(targets.poll({ channel: null })?.targets ?? null);
    picture.draw(answer?.rules ?? [], editor.rule);
  }

  return {
    stage: [page],
    panel: [targetList.node, baselines.node],
    shortcuts: [{ label: "Drag", does: "Take a rule's band and level from the picture" }],
    draw,
    picture: () => picture.node,
    csv: () => {
      /** @type {RuleStatus[]} */
      const all = rules.answer?.rules ?? [];
      // A spreadsheet would run a name that begins like a formula.
      const text = (/** @type {string} */ name) => `"${name.replace(/^[-+=@]/, "'$&").replaceAll('"', '""')}"`;
      return csvOf({
        rule: all.map((each) => text(each.name)),
        value: all.map((each) => each.value ?? null),
        threshold: all.map((each) => each.threshold ?? null),
        unit: all.map((each) => each.unit ?? null),
        active: all.map((each) => Number(each.active)),
      });
    },
  };
}

/** @type {import("../index.js").ViewKind} */
export const alerts = { name: "alerts", title: "Alerts", make };
