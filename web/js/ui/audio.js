// Audio privacy in the page: who may listen, and the bar that tells every viewer when audio is kept or heard.

import { button } from "./controls.js";
import { byId, element, setAttribute, setText } from "./dom.js";

/** Say why this viewer may not listen, or return an empty string if it may. @param {import("../live.js").Live} live */
export function audioDeniedReason({ status }) {
  const { hub, role } = document.body.dataset;
  if (hub === "true") return "Audio stays on its node. Open the node's own page to hear it.";
  if (!status?.audio) return "No audio is kept. To listen and to keep clips, start hertzfall with --audio.";
  return role === "control" ? "" : "Only the control token may hear audio.";
}

/** @param {import("../app.js").App} app */
export function audioBar(app) {
  const [title, remark] = [element("strong"), element("span")];
  const stop = button("Stop", "Stop playing", () => app.player.stop());
  const bar = element(
    "div",
    { id: "audio", class: "bar", role: "status", hidden: "" },
    element("p", {}, title, " ", remark),
    stop,
  );
  byId("bars").append(bar);
  app.watch(() => {
    const { player, live } = app;
    const isPlaying = player.state !== "off";
    const others = (live.status?.listeners ?? 0) - Number(isPlaying);
    const othersText = others > 0 ? ` ${others > 1 ? `${others} others are` : "Someone else is"} listening.` : "";
    bar.hidden = !(live.status?.audio || isPlaying);
    stop.hidden = !isPlaying;
    setAttribute(bar, "data-heard", isPlaying || others > 0);
    setText(title, isPlaying ? "You are listening." : others > 0 ? "Someone is listening." : "Audio is on.");
    const warning = player.state === "live" ? "Use headphones: a loudspeaker near the microphone will howl." : "";
    const kept = "The last two minutes can be heard and kept. Loud events keep clips.";
    setText(remark, isPlaying ? warning + othersText : others > 0 ? "" : kept);
  });
}
