// The panel's section that saves a report.

import { fileName } from "../../model/format.js";
import { respond } from "../../net/api.js";
import { button, field, group, section } from "../../ui/controls.js";
import { download, element } from "../../ui/dom.js";

/**
 * @param {import("../../app.js").App} app @param {() => string} source
 * @param {() => {start: number, end: number}} inView
 */
export function reportSection(app, source, inView) {
  const title = "The hours at which day, evening and night begin";
  const hours = element("input", {
    "aria-label": title,
    title,
    placeholder: "as configured, or 7,19,23",
    maxlength: "20",
  });

  /** @param {string} text @param {() => import("../../net/api.js").Query} span */
  function saveButton(text, span) {
    const node = button(text, "One HTML file, which prints on A4", async () => {
      node.disabled = true;
      try {
        const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
        const response = await respond("report", {
          source: source(),
          hours: hours.value.trim(),
          zone,
          ...span(),
        });
        download(await response.blob(), fileName(Date.now() / 1000, "html"));
      } catch (error) {
        app.showError(/** @type {Error} */ (error).message);
      }
      node.disabled = false;
    });
    return node;
  }
  return section(
    "Report",
    "",
    group(
      saveButton("Of this span", inView),
      saveButton("Of the last week", () => ({})),
    ),
    field("Periods", hours),
  );
}
