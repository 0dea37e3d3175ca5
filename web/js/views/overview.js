// All the sources at a glance. A click opens one.

import { csvText } from "../model/csv.js";
import { fixed } from "../model/format.js";
import { clamp } from "../model/scale.js";
import { request } from "../net/api.js";
import { csvOf } from "../ui/chart.js";
import { section } from "../ui/controls.js";
import { element, setAttribute, setText } from "../ui/dom.js";
import { Readings } from "../ui/readings.js";
import { Thumbnail } from "./thumbnail.js";

/**
 * @typedef {import("../net/api.js").SourceStatus & {
 *   level_db: number | null, unit: string, tone_hz: number | null, alerts: string[],
 *   sounds?: {frequency_hz: number, level_db: number, hint: string, name?: string | null}[],
 * }} SourceOverview
 */

const PERIOD_MS = 1000;
const BAR_DB = 90;
const MAX_CARDS = 1000;
const MAX_PLAYING = 24;

/** @param {import("../app.js").App} app @returns {import("./index.js").View} */
function make(app) {
  const grid = element("div", { id: "overview" });
  const readings = new Readings("overview-readings");
  /** @type {SourceOverview[]} */
  let overviews = [];

  /** @type {Map<string, {card: HTMLElement, thumbnail: Thumbnail}>} */
  const cards = new Map();

  /** @param {string} source */
  function cardOf(source) {
    const known = cards.get(source);
    if (known) return known.card;
    const thumbnail = new Thumbnail(app, source);
    const parts = [element("strong"), element("b"), element("i"), thumbnail.canvas, element("ul"), element("span")];
    const card = element("button", { type: "button" }, ...parts);
    card.addEventListener("click", () => app.state.set({ source, channel: "mix", view: "spectrum" }));
    cards.set(source, { card, thumbnail });
    return card;
  }

  /** Stream thumbnails only for the cards that are in view. */
  function playVisible() {
    const { top, bottom } = grid.getBoundingClientRect();
    let playing = 0;
    for (const { card, thumbnail } of cards.values()) {
      const box = card.getBoundingClientRect();
      const isVisible = card.isConnected && !document.hidden && box.bottom > top && box.top < bottom;
      thumbnail.play(isVisible && card.dataset.running === "true" && playing++ < MAX_PLAYING);
    }
  }

  function show() {
    const names = new Set(overviews.map(({ name }) => name));
    for (const [name, { card, thumbnail }] of cards) {
      if (names.has(name)) continue;
      thumbnail.play(false);
      card.remove();
      cards.delete(name);
    }
    setAttribute(grid, "data-few", overviews.length <= 9);
    for (const [i, each] of overviews.slice(0, MAX_CARDS).entries()) {
      const card = cardOf(each.name);
      if (grid.children[i] !== card) grid.insertBefore(card, grid.children[i] ?? null);
      const [name, level, bar, , sounds, remark] = /** @type {HTMLElement[]} */ ([...card.children]);
      const texts = (each.sounds ?? []).map(({ frequency_hz: hz, level_db: db, hint, name }) =>
        [name, `${fixed(hz, 1)} Hz`, `${fixed(db, 0)} dB`, hint].filter(Boolean).join(" · "),
      );
      if (sounds.textContent !== texts.join(""))
        sounds.replaceChildren(...texts.map((text) => element("li", {}, text)));
      card.dataset.running = String(each.state === "running");
      const topDb = each.unit === "dBFS" ? 0 : 120;
      const tone = each.tone_hz === null || texts.length ? "" : `${fixed(each.tone_hz, 1)} Hz`;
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
    const count = (/** @type {(each: SourceOverview) => unknown} */ test) => String(overviews.filter(test).length);
    readings.show([
      ["Running", count((each) => each.state === "running")],
      ["Not running", count((each) => each.state !== "running")],
      ["With an alert", count((each) => each.alerts.length)],
    ]);
  }

  async function refresh() {
    if (grid.isConnected && !document.hidden && app.pausedAt === null) {
      overviews = await request("overview").then(
        (answer) => answer.sources,
        () => overviews,
      );
      show();
    }
    playVisible();
    setTimeout(refresh, PERIOD_MS);
  }
  setTimeout(refresh);

  return {
    stage: [grid],
    panel: [section("Sources", "", readings.node)],
    shortcuts: [],
    draw: () => {},
    csv: () =>
      csvOf({
        source: overviews.map((each) => csvText(each.name)),
        state: overviews.map((each) => each.state),
        level_db: overviews.map((each) => each.level_db),
        unit: overviews.map((each) => each.unit),
        tone_hz: overviews.map((each) => each.tone_hz),
      }),
  };
}

/** @type {import("./index.js").ViewKind} */
export const overview = { name: "overview", title: "All", make };
