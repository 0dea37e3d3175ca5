// The header's tabs: one for each place, and beside them the views of the place that is shown.

import { button, group, segments } from "./controls.js";
import { setAttribute } from "./dom.js";

/** @typedef {import("../views/index.js").ViewKind} ViewKind */

/**
 * A place opens on the view that it last showed.
 * @param {import("../state.js").State} state @param {Record<string, ViewKind[]>} places @param {ViewKind[]} offered
 */
export function placeTabs(state, places, offered) {
  const [tabs, viewTabs] = [group(), group()];
  for (const [title, all] of Object.entries(places)) {
    const kinds = all.filter((kind) => offered.includes(kind));
    if (!kinds.length) continue;
    const titled = kinds.length > 1 ? kinds.filter((kind) => kind.title) : [];
    const ownTabs = segments(
      state,
      "view",
      titled.map(({ name, title }) => [name, title]),
    );
    let last = kinds[0];
    const tab = button(title, "", () => state.set({ view: last.name }));
    tabs.append(tab);
    state.watch(() => {
      const shown = offered.find(({ name }) => name === state.now.view) ?? offered[0];
      setAttribute(tab, "aria-pressed", kinds.includes(shown));
      if (!kinds.includes(shown)) return;
      if (shown.title) last = shown;
      viewTabs.hidden = !ownTabs.length;
      if (viewTabs.firstChild !== (ownTabs[0] ?? null)) viewTabs.replaceChildren(...ownTabs);
    });
  }
  return [tabs, viewTabs];
}
