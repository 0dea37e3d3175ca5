// The bands' levels with each rule's threshold over them. Dragging across them marks out a rule.

import { fixed } from "../../model/format.js";
import { clamp, Scale } from "../../model/scale.js";
import { Poller } from "../../net/poller.js";
import { axisTop, Chart, drawMessage, SERIES_COLOURS } from "../../ui/chart.js";
import { COLOURS, Surface } from "../../ui/surface.js";

/** @typedef {{fmin: number, fmax: number, level: number, unit: string}} BandSelection */
/** @typedef {{centre_hz: number, level_db: number}} Band */

const RANGE_DB = 100;
const FRACTION = 6;
const HALF_BAND = 10 ** (0.15 / FRACTION);
const [QUIET_COLOUR, ACTIVE_COLOUR] = ["#5fd39a", "#ff6f6f"];

export class RulePicture {
  #top = Number.NaN;
  /** @type {{chart: Chart, scale: Scale, unit: string} | null} */
  #shown = null;
  /** Where a drag began, in Hz. @type {number | null} */
  #dragStartHz = null;
  #surface;
  #poller;

  /** @param {import("../../app.js").App} app @param {(selection: BandSelection) => void} onSelect */
  constructor(app, onSelect) {
    this.#surface = new Surface("Band levels, and the rules' thresholds", () => app.redraw());
    this.#poller = new Poller(app, "bands", 300);
    this.node = this.#surface.canvas;
    const select = (/** @type {PointerEvent} */ event) => {
      if (!this.#shown || document.body.dataset.role === "view") return;
      const { chart, scale, unit } = this.#shown;
      const hz = scale.hz(clamp((event.offsetX - chart.box.x) / chart.box.width, 0, 1));
      const level = this.#top - RANGE_DB * clamp((event.offsetY - chart.box.y) / chart.box.height, 0, 1);
      this.#dragStartHz ??= hz;
      const [low, high] = [Math.min(this.#dragStartHz, hz), Math.max(this.#dragStartHz, hz)];
      const widening = Math.max(1, HALF_BAND / Math.sqrt(high / low)); // a click marks one band
      const [fmin, fmax] = [low / widening, high * widening].map((each) => Number(each.toPrecision(3)));
      onSelect({ fmin, fmax, level: Math.round(level), unit });
      app.redraw();
    };
    this.node.addEventListener("pointerdown", (event) => {
      this.node.setPointerCapture(event.pointerId);
      select(event);
    });
    this.node.addEventListener("pointermove", (event) => this.#dragStartHz !== null && select(event));
    this.node.addEventListener("lostpointercapture", () => {
      this.#dragStartHz = null;
    });
  }

  /** @param {import("./index.js").RuleStatus[]} statuses @param {import("./index.js").Rule | null} draft */
  draw(statuses, draft) {
    const surface = this.#surface;
    surface.begin();
    const answer = this.#poller.poll({ fraction: FRACTION, seconds: 1, weighting: draft?.weighting ?? "Z" });
    this.#shown = null;
    if (!answer) return drawMessage(surface, this.#poller.problem);
    /** @type {Band[]} */
    const bands = answer.bands;
    const drawn = statuses.filter((each) => each.unit === answer.unit && each.name !== draft?.name);
    const highest = Math.max(
      -110,
      ...bands.map((band) => band.level_db + 15),
      ...drawn.map((each) => (each.threshold ?? -200) + 5),
    );
    if (this.#dragStartHz === null) this.#top = axisTop(this.#top, highest, 10);
    const chart = new Chart(surface, 0, surface.height, `${answer.unit} over Hz`, this.#top - RANGE_DB, this.#top);
    const scale = new Scale("log", bands[0].centre_hz / HALF_BAND, bands[bands.length - 1].centre_hz * HALF_BAND);
    this.#shown = { chart: chart.frequencyAxis(scale), scale, unit: answer.unit };
    if (document.body.dataset.role !== "view") chart.annotate("Drag across a band, at the level to alert on");
    for (const { centre_hz: hz, level_db: db } of bands)
      chart.bar(hz / HALF_BAND, hz * HALF_BAND, db, SERIES_COLOURS[0]);
    for (const { rule, name, active } of drawn)
      rule && this.#drawRule(rule, name, active ? ACTIVE_COLOUR : QUIET_COLOUR);
    if (draft && (draft.unit ?? answer.unit) === answer.unit)
      this.#drawRule(draft, sumText(draft, bands), COLOURS.warn);
  }

  /** @param {import("./index.js").Rule} rule @param {string} label @param {string} colour */
  #drawRule(rule, label, colour) {
    const level = rule.above ?? rule.below;
    if (!this.#shown || level === undefined || rule.kind === "baseline" || rule.kind === "loud") return;
    const [surface, { chart, scale }] = [this.#surface, this.#shown];
    const [left, right] = [rule.fmin ?? 0, rule.fmax ?? Infinity].map((hz) =>
      chart.x(clamp(Number(hz), scale.fmin, scale.fmax)),
    );
    const { box } = chart;
    const y = clamp(chart.y(Number(level)), box.y, box.y + box.height);
    const [from, to] = rule.below === undefined ? [box.y, y] : [y, box.y + box.height];
    const width = Math.max(2, right - left);
    surface.fill({ x: left, y: from, width, height: to - from }, `${colour}14`);
    surface.fill({ x: left, y: y - 1, width, height: 2 }, colour);
    surface.tag(label, surface.tagBox(label, (left + right) / 2, y - 12, box), colour);
  }
}

/**
 * Label a draft with the sum of its bands, which a level rule judges and which is higher than any one bar.
 * @param {import("./index.js").Rule} rule @param {Band[]} bands
 */
function sumText({ kind, fmin = 0, fmax = Infinity }, bands) {
  const within = bands.filter((band) => band.centre_hz >= Number(fmin) && band.centre_hz <= Number(fmax));
  if (kind !== "level" || !within.length) return "this rule";
  const power = within.reduce((sum, band) => sum + 10 ** (band.level_db / 10), 0);
  return `together about ${fixed(10 * Math.log10(power), 0)} dB now`;
}
