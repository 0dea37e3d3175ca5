// The panel's section for hearing what is in view, saving it, and keeping a clip.

import { fileName, signed } from "../../model/format.js";
import { isOutOfHearing } from "../../model/hearing.js";
import { request, respond } from "../../net/api.js";
import { audioDeniedReason } from "../../ui/audio.js";
import { button, group, section, segments, toggle } from "../../ui/controls.js";
import { download, element, setText } from "../../ui/dom.js";

const SOUND_BAND_RATIO = 1.04; // the band played reaches this factor above and below a sound's loudest line
const [MIN_SAVED_S, MAX_SAVED_S] = [30, 120];
const CLIP_MS = 5500;

/** @param {import("../../app.js").App} app @param {() => number | undefined} soundHz The chosen sound's frequency. */
export function listenSection(app, soundHz) {
  const { state, live, player } = app;
  const showError = (/** @type {Error} */ error) => app.showError(error.message);
  let lastHz = 0; // so that a sound that fades for a moment is not swapped for the whole band

  function tuning() {
    const { channel, hear, shift } = state.now;
    lastHz = soundHz() ?? lastHz;
    const { band, isZoomed } = live.viewport;
    let [fmin, fmax] = hear === "view" && isZoomed ? [band.fmin, band.fmax] : [0, 1e6];
    if (hear === "sound" && lastHz)
      [fmin, fmax] = [lastHz / SOUND_BAND_RATIO, lastHz * SOUND_BAND_RATIO].map((hz) => Number(hz.toPrecision(3)));
    const mayShift = fmax < 1e6 && isOutOfHearing(fmin, fmax);
    return { mayShift, query: { source: live.source, channel, fmin, fmax, shift: shift && mayShift, even: true } };
  }

  const screen = (/** @type {number} */ minS) => ({
    end: app.time,
    seconds: Math.min(MAX_SAVED_S, Math.max(minS, state.now.span)),
  });
  const listen = () => player.listen(tuning().query, live.hello?.sample_rate ?? 48_000);
  const play = button("Listen", "", () => {
    if (player.state !== "off") player.stop();
    else if (app.pausedAt === null) listen();
    else player.play({ ...tuning().query, ...screen(0) });
  });
  const save = button("Save WAV", "This band of what is on the screen, and at least 30 s, at its true level", () =>
    respond("audio", { ...tuning().query, ...screen(MIN_SAVED_S), even: false })
      .then(async (response) => download(await response.blob(), fileName(app.time, "wav")))
      .catch(showError),
  );
  const clip = button("Keep a clip", "From 5 s ago to 5 s from now, unfiltered. It appears in History.", () =>
    request("clips", { source: live.source }, "POST").then(() => {
      Object.assign(clip, { disabled: true, textContent: "Keeping…" });
      setTimeout(() => Object.assign(clip, { disabled: false, textContent: "Keep a clip" }), CLIP_MS);
    }, showError),
  );
  const shift = toggle(state, "shift", "Shift into hearing", "Move this band to where ears and loudspeakers work");
  const choices = segments(state, "hear", [
    ["all", "Whole"],
    ["view", "Band in view"],
    ["sound", "Sound"],
  ]);
  const controls = [group(play, save, clip), group(...choices), shift];
  const hint = element("p", { class: "hint" });

  app.watch(() => {
    const [cause, { mayShift }] = [audioDeniedReason(live), tuning()];
    for (const each of controls) each.hidden = Boolean(cause);
    shift.hidden ||= !mayShift;
    choices[2].disabled = !lastHz;
    setText(play, player.state !== "off" ? "Stop" : app.pausedAt === null ? "Listen" : "Play the screen");
    setText(
      hint,
      cause || (player.shiftHz ? `Shifted by ${signed(player.shiftHz, 0)} Hz.` : "Use headphones, or it may howl."),
    );
    if (player.state === "live" && live.link === "open") listen();
  });
  return section("Listen", "", ...controls, hint);
}
