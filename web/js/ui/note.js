// The form in which a note is added at a moment.

import { clock } from "../model/format.js";
import { request } from "../net/api.js";
import { element, setText } from "./dom.js";

/**
 * @param {import("../app.js").App} app @param {() => number | null} moment Null is now.
 * @param {() => void} [onAdded] @param {() => string} [source] The live one, by default.
 */
export function noteForm(app, moment, onAdded, source = () => app.live.source) {
  const text = element("input", { "aria-label": "Note", placeholder: "woke me", required: "", maxlength: "1000" });
  const add = element("button", { title: "It is shown in History and in the report" });
  const form = element("form", { class: "group control note" }, text, add);
  app.watch(() => {
    const time = moment();
    setText(add, time === null ? "Note now" : `Note at ${clock(time)}`);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    request("notes", { source: source() }, "POST", { text: text.value, time: moment() }).then(
      ({ time }) => {
        Object.assign(text, { value: "", placeholder: `Noted at ${clock(time)}` });
        onAdded?.();
      },
      (error) => app.showError(error.message),
    );
  });
  return form;
}
