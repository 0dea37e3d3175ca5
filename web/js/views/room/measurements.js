// The kept measurements: which is chosen, which are laid over it, and their names and exports.

import { clock, day, sentence } from "../../model/format.js";
import { request } from "../../net/api.js";
import { SERIES_COLOURS } from "../../ui/chart.js";
import { button, group, iconButton, section, toggle } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";
import { saveFrom } from "./files.js";

/**
 * @typedef {{centre_hz: number, reason: string | null} & Record<string, any>} Band
 * @typedef {{frequencies_hz: number[], magnitude_db: number[], unit: string, bands: Band[]}} Curves
 * @typedef {{id: string, name: string, time: number, bands: Band[]}} Listed
 * @typedef {Curves & Listed & {colour: string}} Layer
 *
 * @typedef {object} Shown
 * @property {Layer & Record<string, any>} chosen With all that the API gives of it.
 * @property {Layer[]} layers The chosen one, and then those laid over it.
 * @property {Curves | null} average Of the layers.
 */

const MAX_LAID_OVER = 31;
const MAX_NAME = 100;

export class Measurements {
  /** It is replaced whole. @type {Shown | null} */
  shown = null;
  #list = element("ul", { id: "rooms", class: "entries" });
  #problems = element("p", { class: "hint" });
  #name = element("input", { "aria-label": "Its name", maxlength: `${MAX_NAME}`, required: "" });
  /** The route and the query of the response that is saved. @type {[string, import("../../net/api.js").Query]} */
  #response = ["", {}];
  /** The choices that `shown` is for, or null if a load is due. @type {string | null} */
  #loadedFor = null;
  #isLoading = false;
  #app;
  #average;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
    const form = element("form", { class: "group naming" }, this.#name, element("button", {}, "Rename"));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#change(`rooms/${this.shown?.chosen.id}`, "PATCH", { name: this.#name.value });
    });
    this.#average = toggle(app.state, "averaged", "Average the ticked", "Several positions as one curve");
    const exports = group(
      button("Save response", "As text that REW imports", () => saveFrom(app, "response.txt", ...this.#response)),
      button("Save impulse", "The impulse response as WAV", () =>
        saveFrom(app, "impulse.wav", `rooms/${this.shown?.chosen.id}/impulse`),
      ),
    );
    this.section = section("Measurements", "tick to compare", this.#list, this.#problems, this.#average, form, exports);
    this.section.hidden = true;
  }

  /** Choose one that has just been made. The one before is laid over it. @param {string} id */
  showNew(id) {
    this.#app.state.set({ room: id, over: this.#idsOf(this.shown?.layers ?? []) });
  }

  /** Call this on every draw. */
  async update() {
    const { room, over, smoothing, gate, corrected, averaged } = this.#app.state.now;
    const key = JSON.stringify([room, over, smoothing, gate, corrected, averaged]);
    if (this.#isLoading || key === this.#loadedFor) return;
    [this.#isLoading, this.#loadedFor] = [true, key];
    try {
      /** @type {{rooms: Listed[], problems: string[]}} */
      const { rooms, problems } = await request("rooms");
      const chosen = rooms.find(({ id }) => id === room) ?? rooms.at(-1);
      const others = rooms.filter((each) => each !== chosen && over.split(",").includes(each.id));
      this.shown = null;
      try {
        if (chosen) await this.#load([chosen, ...others], { smoothing, window_ms: gate || null, corrected }, averaged);
      } finally {
        this.#showList(rooms, problems); // so that one that cannot be loaded can be deleted
      }
    } catch (error) {
      this.#app.showError(sentence(/** @type {Error} */ (error).message));
    }
    this.#isLoading = false;
    this.#app.redraw();
  }

  /** @param {Listed[]} wanted @param {import("../../net/api.js").Query} query @param {boolean} isAveraged */
  async #load(wanted, query, isAveraged) {
    const answers = await Promise.all(wanted.map(({ id }, i) => request(`rooms/${id}${i ? "/response" : ""}`, query)));
    const layers = answers.map((each, i) => ({
      ...wanted[i],
      ...each,
      colour: SERIES_COLOURS[i % SERIES_COLOURS.length],
    }));
    const [chosen] = layers;
    this.shown = { chosen, layers, average: null };
    let route = `rooms/${chosen.id}/response`;
    if (isAveraged && layers.length > 1) {
      route = `rooms/average?${layers.map(({ id }) => `id=${id}`).join("&")}`;
      this.shown = { chosen, layers, average: await request(route, query) };
    }
    this.#name.value = chosen.name;
    this.#response = [route, { ...query, format: "text" }];
  }

  /** @param {Listed[]} rooms @param {string[]} problems */
  #showList(rooms, problems) {
    const focused = this.#list.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
    this.section.hidden = !rooms.length && !problems.length;
    this.#average.hidden = (this.shown?.layers.length ?? 0) < 2;
    this.#list.replaceChildren(...rooms.map((each) => this.#row(each)).reverse());
    setText(this.#problems, problems.map(sentence).join(" "));
    /** @type {HTMLElement | null} */ (this.#list.querySelector(`[data-key="${focused}"]`))?.focus();
  }

  /** @param {Listed} listed */
  #row({ id, name, time }) {
    const { state } = this.#app;
    const layers = this.shown?.layers ?? [];
    const layer = layers.find((each) => each.id === id);
    const tick = element("input", { type: "checkbox", "aria-label": `Show ${name}`, "data-key": `tick ${id}` });
    Object.assign(tick, { checked: Boolean(layer), disabled: layer && layers.length === 1 });
    tick.style.accentColor = layer?.colour ?? "";
    tick.addEventListener("change", () => {
      const [first, ...rest] = layer ? layers.filter((each) => each !== layer) : [...layers, { id }];
      state.set({ room: first.id, over: this.#idsOf(rest) });
    });
    const isComparing = layers.length > 1 && Boolean(layer);
    const choose = button("", name, () => state.set({ room: id, over: isComparing ? this.#idsOf(layers) : "" }));
    choose.append(element("span", {}, name), element("small", {}, `${day(time).slice(5)} ${clock(time).slice(0, 5)}`));
    choose.setAttribute("aria-pressed", String(id === this.shown?.chosen.id));
    choose.dataset.key = `choose ${id}`;
    const remove = iconButton("close", `Delete ${name}`, () => {
      if (confirm(`Delete the measurement "${name}"?`)) this.#change(`rooms/${id}`, "DELETE");
    });
    return element("li", {}, tick, choose, remove);
  }

  /** @param {{id: string}[]} layers */
  #idsOf(layers) {
    return layers
      .slice(0, MAX_LAID_OVER)
      .map(({ id }) => id)
      .join();
  }

  /** @param {string} route @param {string} method @param {object} [body] */
  async #change(route, method, body) {
    await request(route, {}, method, body).catch((error) => this.#app.showError(sentence(error.message)));
    this.#loadedFor = null;
    this.#app.redraw();
  }
}
