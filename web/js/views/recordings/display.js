// The panel's section for how a recording is drawn.

import { duration, rounded } from "../../model/format.js";
import { FFT_SIZES } from "../../state.js";
import { field, Menu, section, segments, toggle } from "../../ui/controls.js";
import { axisField, coloursMenu, rangeField, sharpenField } from "../../ui/display.js";

/** @typedef {import("../../ui/controls.js").Option} Option */

/**
 * @param {import("../../app.js").App} app
 * @param {import("./library.js").Library} library @param {import("../../ui/time-picture.js").TimePicture} picture
 */
export function displaySection(app, library, picture) {
  const { state } = app;
  const size = new Menu("Frame size", (text) => state.set({ fft: Number(text) }));
  const channel = new Menu("The recording's channel", (take) => state.set({ take }));
  const channelField = field("Channel", channel.node);
  app.watch(() => {
    const [rate, channels] = [library.current?.sample_rate ?? 48_000, library.current?.channels ?? 1];
    /** @type {Option[][]} */
    const [sizes, numbers] = [
      FFT_SIZES.map((n) => [n, `${n} · ${rounded(rate / n)} Hz · ${duration(n / rate)}`]),
      Array.from({ length: channels }, (_, i) => [`${i + 1}`, `Channel ${i + 1}`]),
    ];
    size.show([[0, "Usual"], ...sizes], state.now.fft);
    channel.show([["mix", "Mix"], ...numbers], state.now.take);
    channelField.hidden = channels < 2;
  });
  const statistics = segments(state, "statistic", [
    ["max", "Maximum"],
    ["mean", "Mean"],
  ]);
  return section(
    "Display",
    "this browser only",
    axisField(state),
    sharpenField(state),
    field("Frame", size.node),
    channelField,
    field("Show", ...statistics),
    field("Colours", coloursMenu(state), toggle(state, "events", "Sounds", "Mark the sounds on the picture")),
    rangeField(app, () => picture.range),
  );
}
