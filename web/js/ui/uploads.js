// Opens files as recordings: takes those that are dropped on the page, and shows each upload's progress.

import { sentence } from "../model/format.js";
import { upload } from "../net/recordings.js";
import { button } from "./controls.js";
import { byId, element, setText } from "./dom.js";

/** @typedef {import("../app.js").App} App */

/** The choices that show the whole of a recording. @param {string} id */
export const showingRecording = (id) => ({ view: "recordings", recording: id, from: 0, to: 0, take: "mix" });

/**
 * Upload files one after another, and show the first that arrives. One that is refused does not stop the others.
 * @param {App} app @param {File[]} files @param {number | null} [offsetDb] What turns their dBFS into dB SPL.
 */
export async function openFiles(app, files, offsetDb = null) {
  const [text, progress, stopper] = [element("p"), element("progress", { max: "1" }), new AbortController()];
  const cancel = button("Cancel", "Stop uploading", () => stopper.abort());
  const bar = element("div", { class: "bar upload", role: "status" }, text, progress, cancel);
  byId("bars").append(bar);
  let isShown = false;
  for (const [i, file] of files.entries()) {
    setText(text, `Uploading ${file.name}${files.length > 1 ? `, ${i + 1} of ${files.length}` : ""}`);
    try {
      const query = { name: file.name.slice(-255), spl_offset: offsetDb };
      const { id } = await upload(file, query, (share) => progress.setAttribute("value", `${share}`), stopper.signal);
      if (!isShown) app.state.set({ ...showingRecording(id), low: 0, high: 0 });
      isShown = true;
    } catch (error) {
      if (stopper.signal.aborted) break;
      app.showError(`${file.name} was not opened. ${sentence(/** @type {Error} */ (error).message)}`);
    }
  }
  bar.remove();
}

/** @param {App} app @param {boolean} isAllowed If not, a drop is still caught, or the browser would leave the page. */
export function acceptDroppedFiles(app, isAllowed) {
  /** @param {DragEvent} event */
  const isForUs = ({ dataTransfer, target }) =>
    Boolean(dataTransfer?.types.includes("Files")) && !(target instanceof HTMLInputElement && target.type === "file");
  const showTarget = (/** @type {boolean} */ isShown) => Object.assign(document.body.dataset, { dropping: isShown });
  addEventListener("dragover", (event) => {
    showTarget(isAllowed && isForUs(event));
    if (isForUs(event)) event.preventDefault();
  });
  addEventListener("dragleave", () => showTarget(false));
  addEventListener("drop", (event) => {
    showTarget(false);
    if (!isForUs(event)) return;
    event.preventDefault();
    if (isAllowed) openFiles(app, [...(event.dataTransfer?.files ?? [])]);
    else app.showError("Recordings are opened on a node's own page, with the control token.");
  });
}
