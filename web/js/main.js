// Puts the page together.

import { App } from "./app.js";
import { fileName } from "./model/format.js";
import { alertBar } from "./ui/alert-bar.js";
import { analysisSection } from "./ui/analysis.js";
import { audioBar } from "./ui/audio.js";
import { group, iconButton } from "./ui/controls.js";
import { byId, download, element, icon, setAttribute } from "./ui/dom.js";
import { inputMenus, levelMeter } from "./ui/input.js";
import { requireSession } from "./ui/lock.js";
import { stateDisplay } from "./ui/notice.js";
import { placeTabs } from "./ui/places.js";
import { sendingBar } from "./ui/sending.js";
import { Shortcuts } from "./ui/shortcuts.js";
import { SourcesSheet } from "./ui/sources.js";
import { acceptDroppedFiles } from "./ui/uploads.js";
import { PLACES } from "./views/index.js";
import { spectrum } from "./views/spectrum/index.js";

const session = await requireSession();
/** @type {Map<string, import("./views/index.js").View>} */
const views = new Map();
const app = new App(() => currentView().draw());
const { state } = app;
Object.assign(document.body.dataset, { role: session?.role ?? "control", hub: session?.hub ?? false });
if (session?.hub && !location.hash) state.set({ view: "overview" }, false);
const hasRecordings = !session?.hub && session?.role !== "view";
const withheld = [...((session?.scope ?? true) ? [] : ["scope"]), ...(hasRecordings ? [] : ["recordings", "room"])];
const offered = Object.values(PLACES)
  .flat()
  .filter(({ name }) => !withheld.includes(name));

/** Return the chosen view, making it and putting it into the page if need be. */
function currentView() {
  const kind = offered.find(({ name }) => name === state.now.view) ?? spectrum;
  const view = views.get(kind.name) ?? kind.make(app);
  views.set(kind.name, view);
  if (!view.stage[0].isConnected) {
    document.body.dataset.view = kind.name;
    byId("stage").replaceChildren(...view.stage);
    byId("view-panel").replaceChildren(...view.panel);
    for (const shared of document.querySelectorAll(".shared"))
      shared.toggleAttribute("inert", session?.role === "view");
  }
  return view;
}

/** @param {Blob | null} blob @param {string} extension */
function save(blob, extension) {
  const name =
    currentView().fileName?.(extension) ?? (app.live.spectrogram.latestTime && fileName(app.time, extension));
  if (blob && name) download(blob, name);
  else app.showError("There is nothing to save yet.");
}

function savePng() {
  const picture = currentView().picture?.();
  if (picture) picture.toBlob((blob) => save(blob, "png"));
  else app.showError("This view has no picture to save.");
}

const saveCsv = () =>
  Promise.resolve(currentView().csv()).then(
    (text) => save(new Blob([text], { type: "text/csv" }), "csv"),
    (error) => app.showError(error.message),
  );

/** @type {Shortcuts} */
const shortcuts = new Shortcuts(() => [
  ...(currentView().shortcuts.some(({ label }) => label === "Space")
    ? []
    : [{ label: "Space", does: "Pause or resume", keys: { " ": () => app.togglePause() } }]),
  ...currentView().shortcuts,
  { label: "S", does: "Save the picture as PNG", keys: { s: savePng } },
  { label: "E", does: "Save the numbers as CSV", keys: { e: saveCsv } },
  { label: "F", does: "Hide or show the panel", keys: { f: () => state.toggle("panel") } },
  { label: "?", does: "This sheet", keys: { "?": () => shortcuts.showHelp() } },
]);

const pause = iconButton("pause", "Pause or resume the picture (Space)", () => app.togglePause(), "Pause");
pause.id = "pause";
const panel = iconButton("panel", "Panel", () => state.toggle("panel"));
const [inHeader, inPanel] = [0, 1].map((copy) => [
  iconButton("picture", "Save the picture (S)", savePng, "PNG"),
  iconButton("save", "Save the numbers (E)", saveCsv, "CSV"),
  iconButton("help", "Help", () => shortcuts.showHelp(), copy ? "Help" : undefined),
]);
for (const each of inHeader) each.classList.add("extra");
byId("actions").append(pause, inHeader[0], inHeader[1], panel, inHeader[2]);
byId("panel").append(Object.assign(group(...inPanel), { id: "extras" }));
byId("input").append(...inputMenus(app), stateDisplay(app), ...levelMeter(app));
byId("views").append(...placeTabs(state, PLACES, offered));
byId("shared-panel").append(analysisSection(app));
alertBar(app);
audioBar(app);
acceptDroppedFiles(app, hasRecordings);
if (session?.role !== "view") new SourcesSheet(app, sendingBar(app), session?.hub ?? false);

setInterval(() => app.live.link === "lost" && requireSession(), 2000); // a restart may have made up a new token
state.watch(() => {
  byId("panel").hidden = !state.now.panel;
  setAttribute(panel, "aria-pressed", state.now.panel);
});
app.watch(() => {
  const paused = app.pausedAt !== null;
  if (pause.dataset.paused === String(paused)) return;
  pause.dataset.paused = String(paused);
  pause.replaceChildren(icon(paused ? "play" : "pause"), element("span", {}, paused ? "Resume" : "Pause"));
});
currentView().draw(); // at once, so that the first rows asked for already have the picture's width
