// The panel's section that saves a report, and keeps what its head says of the place.

import { fileName } from "../../model/format.js";
import { request, respond } from "../../net/api.js";
import { button, field, group, section } from "../../ui/controls.js";
import { download, element, setAttribute } from "../../ui/dom.js";

const SITE_EXAMPLES = { place: "12 Mill Lane, bedroom", microphone: "UMIK-1", position: "1.2 m high, window shut" };

/** The inputs for a source's site, and what resolves once their changes are stored. @param {import("../../app.js").App} app @param {() => string} source */
function siteFields(app, source) {
  let [loadedFor, saving] = ["", Promise.resolve()];
  const inputs = Object.entries(SITE_EXAMPLES).map(([name, placeholder]) => {
    const label = name[0].toUpperCase() + name.slice(1);
    const input = element("input", { "aria-label": label, name, placeholder, maxlength: "200" });
    input.addEventListener("change", () => {
      const [query, body] = [{ source: source() }, { [name]: input.value }];
      saving = saving.then(() => request("site", query, "PATCH", body)).catch((error) => app.showError(error.message));
    });
    return { input, row: field(label, input) };
  });
  app.watch(async () => {
    if (!source() || source() === loadedFor) return;
    loadedFor = source();
    const site = await request("site", { source: loadedFor }).catch(() => ({}));
    for (const { input } of inputs) if (input !== document.activeElement) input.value = site[input.name] ?? "";
  });
  for (const { input } of inputs) input.readOnly = document.body.dataset.role === "view";
  return { rows: inputs.map(({ row }) => row), saved: () => saving };
}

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
  const site = siteFields(app, source);
  let format = "html";
  const bundle = button("With clips and tables", "One ZIP file, with the report, its clips and its CSV", () => {
    format = format === "html" ? "zip" : "html";
    setAttribute(bundle, "aria-pressed", format === "zip");
  });
  setAttribute(bundle, "aria-pressed", false);

  /** @param {string} text @param {() => import("../../net/api.js").Query} span */
  function saveButton(text, span) {
    const node = button(text, "Save a report, which prints on A4", async () => {
      node.disabled = true;
      try {
        await site.saved();
        const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
        const query = { source: source(), hours: hours.value.trim(), zone, format, ...span() };
        download(await (await respond("report", query)).blob(), fileName(Date.now() / 1000, query.format));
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
    saveButton("Of last night", () => ({ span: "last-night" })),
    group(
      saveButton("Of this span", inView),
      saveButton("Of the last week", () => ({})),
    ),
    bundle,
    element(
      "details",
      {},
      element("summary", {}, "Place, microphone and periods"),
      ...site.rows,
      field("Periods", hours),
    ),
  );
}
