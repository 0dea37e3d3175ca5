// The spans that are left out of reports: choosing one, their list, and their marks on the picture.

import { clock, day, duration } from "../../model/format.js";
import { request } from "../../net/api.js";
import { button, iconButton, section } from "../../ui/controls.js";
import { element, setAttribute, setText } from "../../ui/dom.js";

/** @typedef {{start: number, end: number}} Span */
/** @typedef {Span & {id: string, reason: string}} Exclusion */
/** @typedef {import("../../ui/time-picture.js").TimePicture} Picture */

const MAX_LISTED = 50;
const [SHADE, EDGE] = ["#0b0d12a8", "#c9a2ff"];

export class Exclusions {
  /** It is replaced at every change, so that the view can tell when to draw. @type {{stored: Exclusion[], chosen: Span | null}} */
  shown = { stored: [], chosen: null };
  #isChoosing = false;
  #list = element("ul", { id: "exclusions", class: "entries" });
  #hint = element("p", { class: "hint" });
  #choose = button("Choose a span", "Then drag across it in the picture; or just drag with Shift", () => {
    this.#isChoosing = !this.#isChoosing;
    this.#change({ chosen: null });
  });
  #form;
  /** @type {import("../../net/api.js").Query} */
  #span = {};
  #app;

  /** @param {import("../../app.js").App} app */
  constructor(app) {
    this.#app = app;
    const reason = element("input", {
      "aria-label": "Reason",
      placeholder: "my own door",
      required: "",
      maxlength: "200",
    });
    this.#form = element("form", { class: "group control note" }, reason, element("button", {}, "Leave it out"));
    this.#form.addEventListener("submit", async (event) => {
      event.preventDefault();
      if (!(await this.#send({}, "POST", { ...this.shown.chosen, reason: reason.value }))) return;
      [reason.value, this.#isChoosing] = ["", false];
      this.#change({ chosen: null });
    });
    this.#choose.classList.add("control");
    this.section = section("Left out of reports", "", this.#choose, this.#hint, this.#form, this.#list);
    this.#change({});
  }

  /** @param {import("../../net/api.js").Query} span */
  async load(span) {
    if (span.source !== this.#span.source) this.#change({ chosen: null });
    this.#span = span;
    /** @type {{exclusions: Exclusion[]}} */
    const { exclusions } = await request("exclusions", span).catch(() => ({ exclusions: [] }));
    if (span !== this.#span || JSON.stringify(exclusions) === JSON.stringify(this.shown.stored)) return;
    this.#list.replaceChildren(
      ...exclusions
        .slice(-MAX_LISTED)
        .reverse()
        .map((each) => this.#row(each)),
    );
    this.#change({ stored: exclusions });
  }

  /**
   * If a drag that begins here chooses a span, return what follows it.
   * @param {Picture} picture @param {{x: number}} from @param {boolean} withShift
   */
  grab(picture, from, withShift) {
    if (!(this.#isChoosing || withShift) || document.body.dataset.role === "view") return undefined;
    const first = picture.timeAt(from.x);
    return (/** @type {{x: number}} */ { x }) => {
      const [start, end] = [first, picture.timeAt(x)].sort((a, b) => a - b);
      this.#change({ chosen: { start, end } });
    };
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {Picture} picture */
  draw(surface, picture) {
    const { stored, chosen } = this.shown;
    for (const { start, end } of chosen ? [...stored, chosen] : stored) {
      const [x, width] = [picture.x(start), Math.max(2, picture.x(end) - picture.x(start))];
      for (const box of [picture.box, picture.levelBox]) {
        surface.clipped(box, () => {
          surface.fill({ ...box, x, width }, SHADE);
          for (const edge of [x, x + width]) surface.vertical(edge, box.y, box.height, EDGE);
        });
      }
    }
  }

  /** @param {Partial<Exclusions["shown"]>} changes */
  #change(changes) {
    this.shown = { ...this.shown, ...changes };
    const { chosen } = this.shown;
    const advice = this.#isChoosing ? "Drag across it in the picture." : "";
    setText(this.#hint, chosen ? `${clock(chosen.start)} to ${clock(chosen.end)}. Why?` : advice);
    setAttribute(this.#choose, "aria-pressed", this.#isChoosing);
    this.#form.hidden = !chosen;
    this.#app.redraw();
  }

  /** Resolve to whether it was done. @param {import("../../net/api.js").Query} query @param {string} method @param {object} [body] */
  async #send(query, method, body) {
    try {
      await request("exclusions", { ...query, source: this.#span.source }, method, body);
    } catch (error) {
      this.#app.showError(/** @type {Error} */ (error).message);
      return false;
    }
    await this.load({ ...this.#span });
    return true;
  }

  /** @param {Exclusion} exclusion */
  #row({ id, start, end, reason }) {
    const remove = iconButton("close", "Count it again", () => this.#send({ id }, "DELETE"));
    remove.classList.add("control");
    const text = [duration(end - start), reason].filter(Boolean).join(" · ");
    return element("li", {}, element("time", { title: day(start) }, clock(start)), element("span", {}, text), remove);
  }
}
