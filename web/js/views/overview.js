// All the sources at a glance. A click opens one.

import { fixed } from "../model/format.js";
import { clamp } from "../model/scale.js";
import { request } from "../net/api.js";
import { csvOf } from "../ui/chart.js";
import { section } from "../ui/controls.js";
import { element, setAttribute, setText } from "../ui/dom.js";
import { Readings } from "../ui/readings.js";

/**
 * @typedef {import("../net/api.js").SourceStatus & {
 *   level_db: number | null, unit: string, tone_hz: number | null, alerts: string[],
 * }} Glance
 */

const PERIOD_MS = 1000;
const BAR_DB = 90;
const MOST_CARDS = 1000;

/** @param {import("../app.js").App} app @returns {import("./index.js").View} */
function make(app) {
  const grid = element("div", { id: "overview" });
  const readings = new Readings("overview-readings");
  /** @type {Glance[]} */
  let glances = [];

  function addCard() {
    const card = element("button", { type: "button" }, element("strong"), element("b"), element("i"), element("span"));
    card.addEventListener("click", () =>
      app.state.set({ source: card.dataset.name, channel: "mix", view: "spectrum" }),
    );
    return grid.appendChild(card);
  }

  function show() {
    while (grid.children.length > glances.length) grid.lastChild?.remove();
    for (const [i, each] of glances.slice(0, MOST_CARDS).entries()) {
      const card = /** @type {HTMLElement} */ (grid.children[i] ?? addCard());
      const [name, level, bar, remark] = /** @type {HTMLElement[]} */ ([...card.children]);
      const topDb = each.unit === "dBFS" ? 0 : 120;
      const tone = each.tone_hz === null ? "" : `${fixed(each.tone_hz, 1)} Hz`;
      card.dataset.name = each.name;
      setAttribute(card, "data-state", each.alerts.length ? "disconnected" : each.silent ? "silent" : each.state);
      setText(name, each.name);
      setText(level, each.level_db === null ? each.state : `${fixed(each.level_db, 1)} ${each.unit}, A`);
      bar.style.scale = `${clamp(1 + ((each.level_db ?? -200) - topDb) / BAR_DB, 0, 1)} 1`;
      setText(
        remark,
        [...each.alerts, tone, each.kind === "microphone" && each.state === "running" ? "" : each.detail]
          .filter(Boolean)
          .join(" · "),
      );
    }
    const count = (/** @type {(each: Glance) => unknown} */ test) => String(glances.filter(test).length);
    readings.show([
      ["Running", count((each) => each.state === "running")],
      ["Not running", count((each) => each.state !== "running")],
      ["With an alert", count((each) => each.alerts.length)],
    ]);
  }

  async function refresh() {
    if (grid.isConnected && !document.hidden && app.pausedAt === null) {
      glances = await request("overview").then(
        (answer) => answer.sources,
        () => glances,
      );
      show();
    }
    setTimeout(refresh, PERIOD_MS);
  }
  setTimeout(refresh);

  // A spreadsheet would run a name that begins like a formula.
  const cell = (/** @type {string} */ text) => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  return {
    stage: [grid],
    panel: [section("Sources", "", readings.node)],
    shortcuts: [],
    draw: () => {},
    csv: () =>
      csvOf({
        source: glances.map((each) => cell(each.name)),
        state: glances.map((each) => each.state),
        level_db: glances.map((each) => each.level_db),
        unit: glances.map((each) => each.unit),
        tone_hz: glances.map((each) => each.tone_hz),
      }),
  };
}

/** @type {import("./index.js").ViewKind} */
export const overview = { name: "overview", title: "All", make };
