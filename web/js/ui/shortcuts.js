// Keyboard shortcuts, and the help sheet that lists them.

import { iconButton } from "./controls.js";
import { element } from "./dom.js";

/**
 * `keys` are values of `KeyboardEvent.key`. With none, it is a gesture that is only listed.
 * @typedef {{label: string, does: string, keys?: Record<string, () => void>}} Shortcut
 */

export class Shortcuts {
  #current;
  #sheet = element("dialog", { "aria-label": "Help" });

  /** @param {() => Shortcut[]} current */
  constructor(current) {
    this.#current = current;
    document.body.append(this.#sheet);
    this.#sheet.addEventListener("click", (event) => {
      const box = this.#sheet.getBoundingClientRect();
      const { clientX: x, clientY: y } = event;
      if (x < box.left || x > box.right || y < box.top || y > box.bottom) this.#sheet.close();
    });
    addEventListener("keydown", (event) => this.#press(event));
    // A control used with the mouse gives its focus up, or Space would press it again instead of pausing.
    addEventListener("click", ({ detail, target }) => {
      if (detail && target instanceof Element) target.closest("button")?.blur();
    });
  }

  showHelp() {
    const entries = this.#current().map(({ label, does }) =>
      element("div", {}, element("dt", {}, element("kbd", {}, label)), element("dd", {}, does)),
    );
    const close = iconButton("close", "Close", () => this.#sheet.close());
    this.#sheet.replaceChildren(
      element("h2", {}, "Keys and gestures", close),
      element("dl", {}, ...entries),
      element("p", {}, "The address keeps this view. Scripts can use the ", element("a", { href: "docs" }, "API"), "."),
    );
    this.#sheet.showModal();
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { target } = event;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const typing = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
    const pressing = key === " " && target instanceof HTMLButtonElement;
    if (typing || pressing || event.ctrlKey || event.metaKey || event.altKey || this.#sheet.open) return;
    const action = this.#current().find(({ keys }) => keys && Object.hasOwn(keys, key))?.keys?.[key];
    if (!action) return;
    event.preventDefault();
    action();
  }
}
