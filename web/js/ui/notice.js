// Says what state the source and the connection are in, and what to do about it.

import { duration, sentence } from "../model/format.js";
import { button, iconButton } from "./controls.js";
import { byId, element, setAttribute, setText } from "./dom.js";

/** For each state: a word for the header, then a notice's title and advice. @type {Record<string, string[]>} */
const WORDING = {
  connecting: ["Connecting", "Connecting to the service", "If this lasts, check that hertzfall is running."],
  starting: ["Starting", "Starting the source", "The picture begins with the first whole frame."],
  running: ["Live", "About this source", ""],
  demo: ["Demo", "This is a demo signal", "For live sound, choose a microphone or use this device's."],
  empty: ["No source", "There is no source", "Add a microphone or a test signal."],
  waiting: ["Waiting", "Waiting for the input", "Plug it in or start it. The picture resumes by itself."],
  silent: ["Silent", "No signal", "Even a quiet room gives some noise, so the sound is blocked before it arrives."],
  dead: ["Live", "A channel is dead", "Add the microphone again with only a live channel, and calibrate that."],
  ended: ["Ended", "No more audio", "Scroll back to look it over, or start hertzfall again to replay it."],
  failed: ["Failed", "The source has failed", "Mend the cause and start hertzfall again."],
  faulty: ["Fault", "A part has broken", "It is being started again, and the rest goes on. The log has the cause."],
  damaged: ["Fault", "A stored file cannot be used", "The live analysis goes on."],
  compiling: ["Compiling", "Compiling for this processor", "Only a first start needs this. The picture follows."],
  strained: ["Busy", "This computer can hardly keep up", ""],
  disconnected: ["Disconnected", "Lost the service", "Reconnecting. Check that hertzfall is running and reachable."],
};
const OF_THE_SERVICE = ["compiling", "disconnected"];
const SLOW_FRAME_S = 1;

/** @param {import("../live.js").Live} live @returns {[state: string, detail: string]} */
function condition({ link, status, hello, spectrogram: { rows }, isEmpty }) {
  if (isEmpty) return ["empty", ""];
  if (link === "lost") return ["disconnected", rows.count ? "The picture is no longer live." : ""];
  if (!status) return ["connecting", ""];
  const compiled = Math.round(100 * (status.compiled ?? 1));
  if (compiled < 100) return ["compiling", `${compiled}% done.`];
  const detail = sentence(status.detail);
  if (status.state !== "running") return [status.state, detail];
  if (status.faults?.length) return ["faulty", sentence(status.faults.join("; "))];
  if (status.damaged_files?.length) return ["damaged", status.damaged_files.map(sentence).join(" ")];
  if (status.warning) return ["strained", sentence(status.warning)];
  if (status.silent) return ["silent", detail];
  if (status.dead_channels?.length && status.kind === "microphone") return ["dead", detail];
  const frameS = hello ? hello.fft_size / hello.sample_rate : 0;
  if (frameS > SLOW_FRAME_S && !rows.count) return ["starting", `A frame of this size takes ${duration(frameS)}.`];
  if (status.kind === "demo") return ["demo", detail];
  return ["running", status.kind === "synthetic" ? detail : ""];
}

/** Fill the notice, and return the header's word. @param {import("../app.js").App} app */
export function stateDisplay(app) {
  const word = element("span", { id: "state" });
  const [title, cause, advice] = [element("strong"), element("p"), element("p")];
  const notice = byId("notice");
  let [shown, dismissed] = ["", ""];
  const dismiss = iconButton("close", "Dismiss", () => {
    dismissed = shown;
    notice.hidden = true;
  });
  const choose = button("Choose a microphone", "", () => app.state.set({ sources: true }));
  choose.classList.add("control");
  notice.append(title, cause, advice, choose, dismiss);

  app.watch(() => {
    const [state, detail] = condition(app.live);
    const texts = WORDING[state];
    shown = state + detail;
    if (shown !== dismissed) dismissed = "";
    setAttribute(document.body, "data-state", state);
    setText(word, texts[0]);
    setAttribute(word, "title", app.live.status?.detail ?? "");
    setText(title, texts[1]);
    setText(cause, detail);
    setText(advice, texts[2]);
    choose.hidden = !["demo", "empty", "waiting", "silent", "dead", "failed"].includes(state);
    const { view } = app.state.now;
    // What concerns only the live source would be in the way of a recording, or of an imported history.
    const isAside = ["recordings", "room"].includes(view)
      ? !OF_THE_SERVICE.includes(state)
      : view === "history" && state === "empty";
    notice.hidden = shown === dismissed || shown === "running" || isAside || (state === "demo" && view !== "spectrum");
  });
  return word;
}
