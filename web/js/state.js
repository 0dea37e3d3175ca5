// What this viewer has chosen to see. It lives in the URL's fragment, so a link restores the view.

import { COLOUR_MAPS } from "./model/colours.js";

export const SPANS_S = [2, 5, 10, 15, 30, 60, 120, 300, 600];
export const AXES = /** @type {const} */ (["log", "linear", "mel"]);
export const SWEEPS_S = [0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2];
export const AVERAGES_S = [1, 3, 6, 12];
export const LEQ_WINDOWS_S = [10, 60, 300, 900, 3600];
export const FRACTIONS = [1, 2, 3, 6, 12, 24];
export const FFT_SIZES = [64, 128, 256, 512, 1024, 2048, 4096, 8192, 16_384, 32_768, 65_536];
export const WEIGHTINGS = ["A", "C", "Z"];
export const ROOM_CHARTS = { response: "Response", times: "Decay times", impulse: "Impulse", distortion: "Distortion" };
export const ROOM_SMOOTHINGS = [1, 3, 6, 12, 24, 48];
export const ROOM_WINDOWS_MS = [0, 3, 5, 10, 20, 50, 100, 200, 500];
export const MIN_RANGE_S = 10;
export const MAX_RANGE_S = 400 * 86_400;
export const MIN_DB = -200;
export const MAX_DB = 200;

const DEFAULTS = {
  view: "spectrum",
  source: "",
  channel: "mix",
  axis: /** @type {import("./model/scale.js").Axis} */ ("log"),
  fmin: 0,
  fmax: 0, // 0 shows the whole band
  notes: false,
  resolution: "auto", // multi, except on a linear axis without notes
  reassign: false,
  span: 15,
  colours: "ember",
  auto: true,
  min: -110,
  max: -10,
  live: true,
  average: false,
  hold: false,
  persistence: false,
  labels: true,
  a: 0, // the markers' frequencies; 0 is none
  b: 0,
  harmonics: false,
  panel: true,
  hear: "view", // what is played: all, view or sound
  shift: false,
  sources: false, // whether the sheet of sources is open
  follow: "", // the frequencies of the sound that is followed, with commas between
  sweep: 0.01,
  trigger: "rising",
  level: 0,
  meter: "A",
  slow: false,
  window: 60,
  fraction: 3,
  weighting: "Z",
  fast: false,
  peak: false,
  seconds: 3,
  reference: 1,
  measured: 2,
  compensate: true,
  room: "", // the chosen measurement's id; the default is the last
  over: "", // the ids of those laid over it, with commas between
  averaged: false,
  plot: "response",
  smoothing: 12,
  gate: 0, // the window, in ms; 0 is all
  corrected: true,
  player: "browser",
  speaker: "both",
  events: true,
  recording: "", // its id; the default is the first
  from: 0, // the seconds of it that are shown
  to: 0, // 0 shows the whole
  low: 0, // the band of it that is shown
  high: 0, // 0 shows the whole
  fft: 0, // its shortest frames; 0 leaves them to the service
  take: "mix", // its channel
  boost: false,
  at: 0, // when the history shown ends; 0 is now
  range: 600, // the history view narrows it at first, if less is recorded
  statistic: "max",
  sort: "time", // of the loud events
  recorded: "", // the source that the history shows in place of the live one
};

/** @typedef {typeof DEFAULTS} Choices */
/** @typedef {{[K in keyof Choices]: Choices[K] extends boolean ? K : never}[keyof Choices]} Switch */

const isFrequency = (/** @type {number} */ hz) => hz >= 0 && hz <= 1e6;
const isChannel = (/** @type {string} */ text) => /^(mix|[1-9]\d?)$/.test(text);
const isPlace = (/** @type {number} */ seconds) => seconds >= 0 && seconds <= 1e6;
const isLevel = (/** @type {number} */ db) => db >= MIN_DB && db <= MAX_DB;

/** @type {Record<string, (value: any) => boolean>} */
const CHECKS = {
  channel: isChannel,
  take: isChannel,
  recording: (text) => /^[0-9a-f]{0,32}$/.test(text),
  room: (text) => /^[0-9a-f]{0,32}$/.test(text),
  over: (text) => /^[0-9a-f,]{0,1100}$/.test(text),
  plot: (text) => Object.hasOwn(ROOM_CHARTS, text),
  smoothing: (fraction) => ROOM_SMOOTHINGS.includes(fraction),
  gate: (ms) => ROOM_WINDOWS_MS.includes(ms),
  player: (text) => ["browser", "service"].includes(text),
  speaker: (text) => ["both", "left", "right"].includes(text),
  from: isPlace,
  to: isPlace,
  low: isFrequency,
  high: isFrequency,
  fft: (size) => size === 0 || FFT_SIZES.includes(size),
  follow: (text) => /^[\d.,]{0,800}$/.test(text),
  hear: (text) => ["all", "view", "sound"].includes(text),
  axis: (text) => AXES.includes(text),
  resolution: (text) => ["auto", "multi", "fixed"].includes(text),
  colours: (text) => Object.hasOwn(COLOUR_MAPS, text),
  span: (seconds) => SPANS_S.includes(seconds),
  sweep: (seconds) => SWEEPS_S.includes(seconds),
  trigger: (text) => ["rising", "falling", "off"].includes(text),
  level: (value) => Math.abs(value) <= 1,
  meter: (text) => WEIGHTINGS.includes(text),
  weighting: (text) => WEIGHTINGS.includes(text),
  window: (seconds) => LEQ_WINDOWS_S.includes(seconds),
  fraction: (count) => FRACTIONS.includes(count),
  seconds: (seconds) => AVERAGES_S.includes(seconds),
  reference: (channel) => Number.isInteger(channel) && channel > 0,
  measured: (channel) => Number.isInteger(channel) && channel > 0,
  at: (time) => time >= 0 && time < 1e10,
  range: (seconds) => seconds >= MIN_RANGE_S && seconds <= MAX_RANGE_S,
  statistic: (text) => ["max", "mean"].includes(text),
  sort: (text) => ["time", "loudness"].includes(text),
  fmin: isFrequency,
  fmax: isFrequency,
  a: isFrequency,
  b: isFrequency,
  min: isLevel,
  max: isLevel,
};

/** Read the choices from the address. An invalid value is replaced by its default. @returns {Choices} */
function fromUrl() {
  /** @type {Record<string, any>} */
  const choices = { ...DEFAULTS };
  for (const [key, text] of new URLSearchParams(location.hash.slice(1))) {
    if (!Object.hasOwn(DEFAULTS, key)) continue;
    const type = typeof choices[key];
    const value = type === "boolean" ? text === "1" : type === "number" ? Number(text) : text;
    if (CHECKS[key]?.(value) ?? true) choices[key] = value;
  }
  if (choices.min >= choices.max) Object.assign(choices, { min: DEFAULTS.min, max: DEFAULTS.max });
  return /** @type {Choices} */ (choices);
}

export class State {
  now = fromUrl();
  /** @type {(() => void)[]} */
  #watchers = [];
  #timer = 0;

  constructor() {
    addEventListener("hashchange", () => this.set(fromUrl(), false));
  }

  /**
   * Going to another view or recording is a step that the browser's Back undoes, unless `mayStep` is false.
   * @param {Partial<Choices>} changes
   */
  set(changes, mayStep = true) {
    const next = { ...this.now, ...changes };
    const isStep = mayStep && (next.view !== this.now.view || next.recording !== this.now.recording);
    if (isStep) this.#toUrl("replaceState");
    this.now = next;
    if (isStep) this.#toUrl("pushState");
    for (const watcher of this.#watchers) watcher();
    // Browsers limit how often the address may change, and a drag would pass that limit.
    this.#timer ||= setTimeout(() => this.#toUrl("replaceState"), 350);
  }

  /** @param {Switch} key */
  toggle(key) {
    this.set({ [key]: !this.now[key] });
  }

  /** Call `watcher` now and after every change. @param {() => void} watcher */
  watch(watcher) {
    this.#watchers.push(watcher);
    watcher();
  }

  /** @param {"replaceState" | "pushState"} method */
  #toUrl(method) {
    clearTimeout(this.#timer);
    this.#timer = 0;
    const fields = new URLSearchParams();
    for (const [key, value] of Object.entries(this.now)) {
      if (value === DEFAULTS[/** @type {keyof Choices} */ (key)]) continue;
      fields.set(key, typeof value === "string" ? value : String(Number(Number(value).toFixed(4))));
    }
    history[method](null, "", location.pathname + location.search + (fields.size ? `#${fields}` : ""));
  }
}
