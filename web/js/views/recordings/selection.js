// A box of time and frequency in a recording: its levels, its mean spectrum, and saving it.

import { duration, fixed, rounded } from "../../model/format.js";
import { apiUrl, request, respond } from "../../net/api.js";
import { button, group, section } from "../../ui/controls.js";
import { download, element, setAttribute, setText } from "../../ui/dom.js";
import { Readings } from "../../ui/readings.js";
import { Comparison } from "./comparison.js";

/** @typedef {{start: number, end: number, fmin: number | null, fmax: number | null}} Box A null is no edge. */

const HINT = "Drag with Shift or Select to hear and measure a box. Drag on the levels for a span of time.";

export class Selection {
  /** @type {Box | null} */
  box = null;
  /** Whether a plain drag selects. */
  isSelecting = false;
  /** @type {import("../../net/recordings.js").Recording | null} */
  #recording = null;
  /** @type {import("./comparison.js").MeanSpectrum | null} */
  #spectrum = null;
  #readings = new Readings("selection");
  #hint = element("p", { class: "hint" }, HINT);
  #actions;
  #app;

  /**
   * @param {import("../../app.js").App} app
   * @param {{inView(): Box, fileName(extension: string): string}} view
   */
  constructor(app, view) {
    this.#app = app;
    this.comparison = new Comparison(app);
    const showError = (/** @type {Error} */ error) => app.showError(error.message);
    const mode = button("Select", "Let a drag select a box instead of panning", () => {
      this.isSelecting = !this.isSelecting;
      setAttribute(mode, "aria-pressed", this.isSelecting);
    });
    setAttribute(mode, "aria-pressed", false);
    const saveCsv = async () => download(new Blob([await this.csv(this.box ?? view.inView())]), view.fileName("csv"));
    this.#actions = group(
      button("Compare", "Keep its spectrum, to lay others over it (K)", () => this.keep()),
      button("Save WAV", "This span and band, at its true level", () =>
        this.#saveWav(view.fileName("wav")).catch(showError),
      ),
      button("Save CSV", "Its mean spectrum", () => saveCsv().catch(showError)),
    );
    this.section = section(
      "Selection",
      "",
      group(
        mode,
        button("All in view", "Select what is shown (A)", () => this.set(view.inView())),
        button("None", "Select nothing (Esc)", () => this.set(null)),
      ),
      this.#hint,
      this.#readings.node,
      this.#actions,
      this.comparison.list,
    );
  }

  /** @param {import("../../net/recordings.js").Recording | null} recording */
  changeRecording(recording) {
    this.#recording = recording;
    this.set(null);
  }

  /** Choose a box, and measure it. @param {Box | null} box */
  set(box) {
    this.drag(box && box.end - box.start > 0.001 ? { ...box } : null);
    if (this.box) this.#measure();
    else this.comparison.show(null);
  }

  /** Show a box that is still being drawn. The chart stays as it is, so that the picture keeps its size. @param {Box | null} box */
  drag(box) {
    [this.box, this.#spectrum] = [box, null];
    setText(this.#hint, box ? "" : HINT);
    this.#show();
  }

  keep() {
    if (this.#spectrum) this.comparison.keep(this.#spectrum);
    this.#app.change();
  }

  /** The mean spectrum of a box. @param {Box} box */
  async csv(box) {
    return (await respond(this.#route("spectrum"), { ...this.#query(box), format: "csv" })).text();
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {import("../../ui/time-picture.js").TimePicture} picture */
  draw(surface, picture) {
    if (!this.box) return;
    const { start, end, fmin, fmax } = this.box;
    const [{ box, levelBox }, x] = [picture, picture.x(start)];
    const [width, y] = [Math.max(1, picture.x(end) - x), fmax ? picture.y(fmax) : box.y];
    const height = (fmin ? picture.y(fmin) : box.y + box.height) - y;
    surface.clipped(levelBox, () => surface.fill({ ...levelBox, x, width }, "#ffffff20"));
    surface.clipped(box, () => {
      surface.fill({ x, y, width, height }, "#ffffff20");
      Object.assign(surface.context, { strokeStyle: "#ffffffd0", lineWidth: 1 }).strokeRect(x, y, width, height);
    });
  }

  /** @param {string} name */
  #route(name) {
    return `recordings/${this.#recording?.id}/${name}`;
  }

  /** @param {Box | null} box */
  #query(box) {
    return { ...box, channel: this.#app.state.now.take };
  }

  async #measure() {
    const { box } = this;
    try {
      const answer = await request(this.#route("spectrum"), this.#query(box));
      if (box === this.box) this.#spectrum = { ...answer, name: this.#recording?.name };
    } catch (error) {
      if (box === this.box) setText(this.#hint, /** @type {Error} */ (error).message);
    }
    if (box === this.box) this.comparison.show(this.#spectrum);
    this.#show();
  }

  /** The browser streams it to the disk. It would not show a refusal, so ask first. @param {string} name */
  async #saveWav(name) {
    await (await respond(this.#route("audio"), this.#query(this.box))).body?.cancel();
    element("a", { href: apiUrl(this.#route("audio"), this.#query(this.box)).href, download: name }).click();
  }

  #show() {
    const [box, spectrum] = [this.box, this.#spectrum];
    this.#readings.node.hidden = !box;
    this.#actions.hidden = !box;
    const level = (/** @type {"laeq" | "lceq" | "lzeq"} */ key) =>
      spectrum ? `${fixed(spectrum[key], 1)} ${spectrum.unit}` : "–";
    if (box) {
      const band = `${rounded(box.fmin ?? 0)} to ${rounded(box.fmax ?? (this.#recording?.sample_rate ?? 0) / 2)} Hz`;
      this.#readings.show([
        ["Length", duration(box.end - box.start)],
        ["Band", box.fmin || box.fmax ? band : "all"],
        ["LAeq", level("laeq")],
        ["LCeq", level("lceq")],
        ["LZeq", level("lzeq")],
      ]);
    }
    this.#app.change();
  }
}
