// The header's input controls: the source and channel menus, the level meter, and the count of lost audio.

import { duration, fixed } from "../model/format.js";
import { clamp } from "../model/scale.js";
import { request } from "../net/api.js";
import { iconButton, Menu } from "./controls.js";
import { element, setAttribute, setText } from "./dom.js";

/** @typedef {import("../app.js").App} App */
/** @typedef {import("./controls.js").Option} Option */

const METER_FLOOR_DB = -72;
const LIST_MS = 15_000; // nodes may join a hub at any time
const MANAGE = "\t"; // the value of "Add or remove…", which cannot be a source's name
const READING_MS = 500;
const NOTABLE_OFFSET = 0.01;

/** @param {App} app */
export function inputMenus(app) {
  const { state, live } = app;
  const sources = new Menu("Source", (source) => {
    sources.invalidate();
    state.set(source === MANAGE ? { sources: true } : { source, channel: "mix" });
  });
  const add = iconButton("plus", "Add, switch or remove a source", () => state.set({ sources: true }));
  add.classList.add("control", "extra");
  /** @type {Option[]} */
  const manage = document.body.dataset.role === "view" ? [] : [[MANAGE, "Add or remove…"]];
  const channels = new Menu("Channel", (channel) => state.set({ channel }));
  /** @type {Option[]} */
  let names = [];
  let [listedKey, listedAt] = ["", 0];
  app.watch(() => {
    const listKey = JSON.stringify([live.link, live.source, state.now.sources]);
    if (live.link === "open" && (listKey !== listedKey || performance.now() - listedAt > LIST_MS)) {
      listedAt = performance.now();
      request("sources").then(
        (answer) => {
          names = answer.sources.map((/** @type {{name: string}} */ { name }) => [name, name]);
        },
        () => {}, // the stream reports a lost service
      );
    }
    listedKey = listKey;
    const name = live.source;
    sources.show([...names, ...manage], name);
    sources.node.hidden = !name;
    const count = live.hello?.channels ?? 1;
    /** @type {Option[]} */
    const numbers = Array.from({ length: count }, (_, i) => [`${i + 1}`, `Ch ${i + 1}`]);
    channels.show([["mix", count > 1 ? "Mix" : "Mono"], ...(count > 1 ? numbers : [])], state.now.channel);
    channels.node.disabled = count === 1 && state.now.channel === "mix";
  });
  sources.node.addEventListener("pointerenter", () => {
    listedAt = 0;
  });
  return [sources.node, add, channels.node];
}

/**
 * The level of a channel or of the mix in dB SPL, or null if that is not known.
 * @param {number[]} rmsDbfs @param {(number | null)[] | undefined} offsetsDb @param {string} channel
 */
function soundLevel(rmsDbfs, offsetsDb, channel) {
  const powers = rmsDbfs.map((db, i) => 10 ** ((db + (offsetsDb?.[i] ?? Number.NaN)) / 10));
  const mean = powers.reduce((sum, each) => sum + each, 0) / powers.length;
  const db = 10 * Math.log10(channel === "mix" ? mean : powers[Number(channel) - 1]);
  return Number.isFinite(db) ? db : null;
}

/** Bars of RMS and peak level: both channels of a stereo mix, else the chosen or the loudest. @param {App} app */
export function levelMeter(app) {
  const bars = [0, 1].map(() => element("div", {}, element("i"), element("i")));
  const range = { "aria-valuemin": `${METER_FLOOR_DB}`, "aria-valuemax": "0" };
  const meter = element("div", { id: "meter", role: "meter", "aria-label": "Input level", ...range }, ...bars);
  const reading = element("span", { id: "level" });
  const clip = element("span", { id: "clip", role: "img" }, "CLIP");
  const losses = element("span", { id: "losses" });
  let [highest, highestSpl, readAt] = [-200, -200, 0];

  app.watch(() => {
    const { status, hello } = app.live;
    const { channel } = app.state.now;
    const pick = (/** @type {number[]} */ levels = []) => {
      if (status?.state !== "running") return [-200];
      if (channel !== "mix") return [levels[Number(channel) - 1] ?? -200];
      return levels.length === 2 ? levels : [Math.max(-200, ...levels)];
    };
    const [peaks, rms] = [pick(status?.peak_dbfs), pick(status?.rms_dbfs)];
    for (const [i, bar] of bars.entries()) {
      bar.hidden = i >= peaks.length;
      for (const [j, cover] of [...bar.querySelectorAll("i")].entries()) {
        cover.style.scale = `${clamp(((j ? peaks : rms)[i] ?? -200) / METER_FLOOR_DB, 0, 1)} 1`;
      }
    }
    highest = Math.max(highest, ...peaks);
    const spl = status && hello?.unit === "dB SPL" ? soundLevel(status.rms_dbfs, hello.offsets_db, channel) : null;
    highestSpl = Math.max(highestSpl, spl ?? -200);
    if (performance.now() - readAt > READING_MS || !status) {
      const text = spl === null ? `${fixed(highest, 1)} dBFS` : `${fixed(highestSpl, 1)} dB SPL`;
      setText(reading, highest > -200 && status ? text : "–");
      setAttribute(reading, "title", spl === null ? "Peak sample level" : "The input's RMS level, unweighted");
      setAttribute(meter, "aria-valuenow", clamp(highest, METER_FLOOR_DB, 0).toFixed(1));
      [highest, highestSpl, readAt] = [-200, -200, performance.now()];
    }
    setAttribute(clip, "data-lit", status?.clipping ?? false);
    setAttribute(clip, "aria-label", status?.clipping ? "Clipping" : "Not clipping");
    const faults = [];
    if (status?.gaps && hello) {
      const lost = duration(status.lost_samples / hello.sample_rate);
      faults.push(`${status.gaps} ${status.gaps > 1 ? "gaps" : "gap"}, ${lost} lost`);
    }
    if (status?.non_finite_samples) faults.push(`${status.non_finite_samples} bad samples`);
    const offset = status?.dc_offset ?? 0;
    if (Math.abs(offset) >= NOTABLE_OFFSET) faults.push(`DC offset ${fixed(100 * offset, 1)}%`);
    setText(losses, faults.join(" · "));
    setAttribute(losses, "title", faults.join(" · "));
  });
  return [meter, reading, clip, losses];
}
