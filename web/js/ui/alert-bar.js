// The alerts that are going on at any source: a bar in every view, and the tab's title.

import { sentence } from "../model/format.js";
import { request } from "../net/api.js";
import { button } from "./controls.js";
import { byId, element, setText } from "./dom.js";

/** @typedef {{name: string, alerts: string[], alert_details?: Record<string, string>}} SourceAlerts */
/** @typedef {{source: string, rule: string, detail: string}} Alert */

const PERIOD_MS = 2000;
const MAX_NAMED = 3;

/** @param {SourceAlerts} source @returns {Alert[]} */
const alertsOf = ({ name, alerts, alert_details: details }) =>
  alerts.map((rule) => ({ source: name, rule, detail: details?.[rule] ?? "" }));

/** @param {Alert[]} alerts */
function summary(alerts) {
  const named = alerts.slice(0, MAX_NAMED).map(({ rule, source }) => `${rule} on ${source}`);
  if (alerts.length === 1) return sentence(alerts[0].detail ? `${named[0]}: ${alerts[0].detail}` : named[0]);
  return `${named.join("; ")}${alerts.length > MAX_NAMED ? "; and more" : ""}.`;
}

/** It polls by a timer, since a hidden tab draws no frames. @param {import("../app.js").App} app */
export function alertBar(app) {
  /** @type {Alert[]} */
  let alerts = [];
  const [heading, text] = [element("strong"), element("span")];
  const open = button("Show", "Go to the rule", () => app.state.set({ view: "alerts", source: alerts[0].source }));
  const message = element("p", { role: "alert" }, heading, " ", text);
  const bar = element("div", { id: "alert-bar", class: "bar", hidden: "" }, message, open);
  byId("bars").prepend(bar);

  function show() {
    const count = alerts.length === 1 ? "Alert" : `${alerts.length} alerts`;
    bar.hidden = !alerts.length;
    setText(heading, alerts.length ? `${count}:` : "");
    setText(text, alerts.length ? summary(alerts) : "");
    const warning = alerts.length ? `⚠ ${count}: ${alerts[0].rule}` : "";
    const title = [warning, app.live.source, "Hertzfall"].filter(Boolean).join(" · ");
    if (document.title !== title) document.title = title;
  }

  async function poll() {
    // While the service is away, the last answer stays. The stream reports that, and reconnects.
    const answer = app.live.link === "lost" ? null : await request("overview").catch(() => null);
    alerts = answer?.sources?.flatMap(alertsOf) ?? alerts;
    show();
    setTimeout(poll, PERIOD_MS);
  }

  app.watch(show);
  poll();
}
