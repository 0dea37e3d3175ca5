// Measuring without a live source: save the sweep, and open a recording of it or a ready impulse response.

import { sentence } from "../../model/format.js";
import { request, respond } from "../../net/api.js";
import { upload } from "../../net/recordings.js";
import { button, group, Menu, section } from "../../ui/controls.js";
import { download, element, setText } from "../../ui/dom.js";

/**
 * Download what a route answers.
 * @param {import("../../app.js").App} app @param {string} name @param {string} route
 * @param {import("../../net/api.js").Query} [query]
 */
export const saveFrom = (app, name, route, query = {}) =>
  respond(route, query).then(
    async (response) => download(await response.blob(), name),
    (error) => app.showError(sentence(error.message)),
  );

/** @param {import("../../app.js").App} app @param {(id: string) => void} onMeasured */
export function filesSection(app, onMeasured) {
  const status = element("p", { id: "room-file-status", class: "hint", role: "status" });
  const isOurs = element("input", { type: "checkbox" });

  /** @param {string} name @param {boolean} impulse @param {() => Promise<string>} recordingId */
  async function measure(name, impulse, recordingId) {
    status.className = "hint";
    try {
      const asked = { recording: await recordingId(), impulse, source: isOurs.checked ? app.live.source : null };
      setText(status, "Working it out…");
      const { id, warnings } = await request("rooms", {}, "POST", asked);
      if (!id) throw new Error(warnings[0]);
      setText(status, "");
      onMeasured(id);
    } catch (error) {
      status.className = "warning";
      setText(status, `${name} was not measured. ${sentence(/** @type {Error} */ (error).message)}`);
    }
  }

  /** @param {string} text @param {string} title @param {boolean} impulse */
  function opener(text, title, impulse) {
    const picker = element("input", { type: "file", hidden: "", "aria-label": title });
    picker.addEventListener("change", async () => {
      for (const file of [...(picker.files ?? [])]) {
        const showShare = (/** @type {number} */ share) => setText(status, `Uploading, ${Math.floor(100 * share)}%`);
        const send = () => upload(file, { name: file.name.slice(-255) }, showShare, new AbortController().signal);
        await measure(file.name, impulse, async () => (await send()).id);
      }
      picker.value = "";
    });
    return [button(text, title, () => picker.click()), picker];
  }

  const menu = new Menu("A recording of the sweep that is open already", (id) => {
    if (id) measure(menu.node.selectedOptions[0].text, false, async () => id);
    menu.node.value = "";
  });
  /** @param {import("../../net/recordings.js").Recording[]} recordings */
  function offer(recordings) {
    /** @type {import("../../ui/controls.js").Option[]} */
    const options = recordings.map(({ id, name }) => [id, name]);
    menu.show([["", "Or one from Recordings…"], ...options], "");
    menu.node.hidden = !recordings.length;
  }
  let view = "";
  app.state.watch(() => {
    if (app.state.now.view === view) return;
    view = app.state.now.view;
    if (view === "room")
      request("recordings").then(
        ({ recordings }) => offer(recordings),
        () => offer([]),
      );
  });

  return section(
    "From a file",
    "",
    element("p", { class: "hint" }, "Play the sweep anywhere, record all of it with anything, and open the recording."),
    group(
      button("Save the sweep", "As WAV", () => saveFrom(app, "hertzfall-sweep.wav", "rooms/signal")),
      ...opener("Open a recording…", "A recording of the sweep", false),
    ),
    menu.node,
    group(...opener("Open an impulse response…", "A ready impulse response", true)),
    element("label", { class: "hint" }, isOurs, " Use the live source's calibration"),
    status,
  );
}
