// The controls for the source's analysis settings, which change what every viewer and script gets.

import { duration, rounded } from "../model/format.js";
import { request } from "../net/api.js";
import { button, field, Menu, numberInput, section, showNumber } from "./controls.js";
import { element, setAttribute } from "./dom.js";
import { prefilterFields } from "./prefilter.js";

/** @typedef {import("./controls.js").Option} Option */
/** @typedef {import("../net/api.js").Settings} Settings */

// The FFT settings affect only the spectrum. The pre-filter also affects the other live views.
const UNFILTERED = ["overview", "history", "recordings"];
const FILTERED_ONLY = ["alerts", "scope", "meters", "bands", "tone", "transfer", "follow"];

/** @type {Record<string, Option[]>} */
const OPTIONS = {
  window: [
    ["hann", "Hann"],
    ["hamming", "Hamming"],
    ["blackman-harris", "Blackman-Harris"],
    ["flat-top", "Flat-top"],
    ["kaiser", "Kaiser"],
    ["rectangular", "Rectangular"],
  ],
  overlap: [0, 0.25, 0.5, 0.75, 0.875, 0.9375, 0.97].map((share) => [share, `${100 * share}%`]),
  averaging: [
    ["none", "None"],
    ["exponential", "Exponential"],
    ["linear", "Linear"],
  ],
  scale: [
    ["power", "Power"],
    ["density", "Density, per Hz"],
  ],
  zero_padding: [1, 2, 4, 8, 16].map((factor) => [factor, factor > 1 ? `${factor} times` : "None"]),
  weighting: [
    ["Z", "None (Z)"],
    ["A", "A"],
    ["C", "C"],
  ],
  detrend: [
    ["none", "Nothing"],
    ["mean", "Mean"],
    ["linear", "Linear trend"],
  ],
};

/** @param {import("../app.js").App} app */
export function analysisSection(app) {
  const change = (/** @type {Partial<Settings>} */ settings) =>
    request("settings", { source: app.live.source }, "PATCH", settings).catch((error) => {
      app.showError(error.message);
      for (const menu of menus.values()) menu.invalidate();
    });
  /** @type {Map<keyof Settings, Menu>} */
  const menus = new Map();
  const menu = (/** @type {keyof Settings} */ key, /** @type {string} */ label) => {
    const created = new Menu(label, (text) => change({ [key]: Number.isNaN(Number(text)) ? text : Number(text) }));
    menus.set(key, created);
    return created.node;
  };
  const beta = numberInput("Kaiser β", 0, 40, (value) => change({ kaiser_beta: value }));
  const frames = menu("average_frames", "Averaging time");
  const hold = button("Hold", "Max hold in the service", () => change({ max_hold: !app.live.hello?.max_hold }));
  const advanced = element(
    "details",
    {},
    element("summary", {}, "More"),
    field("Window", menu("window", "Window"), beta),
    field("Overlap", menu("overlap", "Overlap")),
    field("Scale", menu("scale", "Scale")),
    field("Remove", menu("detrend", "Remove from each frame")),
    field("Padding", menu("zero_padding", "Zero-padding")),
    field("Weighting", menu("weighting", "Weighting of the spectrum")),
  );
  const spectrumFields = [
    field("FFT size", menu("fft_size", "FFT size")),
    field("Averaging", menu("averaging", "Averaging"), frames, hold),
  ];
  const node = section(
    "Analysis",
    "affects every viewer",
    ...spectrumFields,
    ...prefilterFields(app, change),
    advanced,
  );
  app.state.watch(() => {
    const { view } = app.state.now;
    node.hidden = UNFILTERED.includes(view);
    for (const each of [...spectrumFields, advanced]) each.hidden = FILTERED_ONLY.includes(view);
  });
  node.classList.add("shared");
  beta.style.maxWidth = "56px";

  app.watch(() => {
    const { hello, link } = app.live;
    for (const control of [beta, hold, ...[...menus.values()].map((each) => each.node)]) {
      control.disabled = !hello || link !== "open";
    }
    beta.hidden = hello?.window !== "kaiser";
    frames.hidden = !hello || hello.averaging === "none";
    if (!hello) return;
    const rate = hello.sample_rate;
    /** @type {Record<string, Option[]>} */
    const options = {
      ...OPTIONS,
      fft_size: powersOfTwo(5, 20).map((n) => [n, `${n} · ${rounded(rate / n)} Hz · ${duration(n / rate)}`]),
      average_frames: powersOfTwo(1, 12).map((n) => [n, duration((n * hello.hop) / rate)]),
    };
    for (const [key, each] of menus) each.show(options[key], /** @type {string | number} */ (hello[key]));
    showNumber(beta, hello.kaiser_beta);
    setAttribute(hold, "aria-pressed", hello.max_hold);
  });
  return node;
}

/** @param {number} first @param {number} last */
const powersOfTwo = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => 2 ** (first + i));
