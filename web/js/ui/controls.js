// The kinds of control that the header and the panel are made of.

import { element, icon, setAttribute } from "./dom.js";

/** @typedef {[value: string | number, text: string]} Option */
/** @typedef {import("../state.js").State} State */
/** @typedef {keyof import("../state.js").Choices} Key */

/** @param {string} title @param {string} aside @param {Node[]} children */
export const section = (title, aside, ...children) =>
  element("section", { "aria-label": title }, element("h2", {}, title, element("small", {}, aside)), ...children);

/** @param {Node[]} children */
export const group = (...children) => element("div", { class: "group" }, ...children);

/**
 * A row of controls with a caption. Each control also carries its own label.
 * @param {string} caption @param {Node[]} controls
 */
export const field = (caption, ...controls) =>
  element("div", { class: "field" }, element("span", {}, caption), group(...controls));

/** @param {string} text @param {string} title @param {() => void} action */
export function button(text, title, action) {
  const node = element("button", { type: "button", title }, text);
  node.addEventListener("click", action);
  return node;
}

/** @param {Parameters<typeof icon>[0]} name @param {string} title @param {() => void} action @param {string} [text] */
export function iconButton(name, title, action, text) {
  const node = button("", title, action);
  node.append(icon(name));
  if (text) node.append(element("span", {}, text));
  else node.setAttribute("aria-label", title);
  return node;
}

/** Put a curve's colour before a control's text. @param {HTMLElement} node @param {string} colour */
export function withSwatch(node, colour) {
  node.classList.add("key");
  node.style.setProperty("--key", colour);
  return node;
}

/** @param {State} state @param {import("../state.js").Switch} key @param {string} text @param {string} title */
export function toggle(state, key, text, title) {
  const node = button(text, title, () => state.toggle(key));
  state.watch(() => setAttribute(node, "aria-pressed", state.now[key]));
  return node;
}

/** Buttons of which one is pressed. @param {State} state @param {Key} key @param {Option[]} options */
export function segments(state, key, options) {
  return options.map(([value, text]) => {
    const node = button(text, "", () => state.set({ [key]: value }));
    state.watch(() => setAttribute(node, "aria-pressed", state.now[key] === value));
    return node;
  });
}

/**
 * A menu for one of the viewer's choices.
 * @param {State} state @param {Key} key @param {string} label @param {Option[]} options
 */
export function choice(state, key, label, options) {
  const menu = new Menu(label, (text) => state.set({ [key]: options.find(([value]) => `${value}` === text)?.[0] }));
  state.watch(() => menu.show(options, /** @type {string | number} */ (state.now[key])));
  return menu.node;
}

export class Menu {
  #shown = "";

  /** @param {string} label @param {(value: string) => void} onChoose */
  constructor(label, onChoose) {
    this.node = element("select", { "aria-label": label, title: label });
    this.node.addEventListener("change", () => onChoose(this.node.value));
  }

  /**
   * Set the options and the value, which is added if it is not listed.
   * Nothing is touched unless they have changed, since that would close an open menu.
   * @param {Option[]} options @param {string | number} value
   */
  show(options, value) {
    const shown = JSON.stringify([options, value]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    const all = options.some(([each]) => each === value) ? options : [...options, [value, String(value)]];
    this.node.replaceChildren(...all.map(([each, text]) => element("option", { value: String(each) }, String(text))));
    this.node.value = String(value);
  }

  /** Make the next `show` undo a choice that was refused. */
  invalidate() {
    this.#shown = "";
  }
}

/** @param {string} label @param {number} min @param {number} max @param {(value: number) => void} onEnter */
export function numberInput(label, min, max, onEnter) {
  const node = element("input", { type: "number", "aria-label": label, title: label, min: `${min}`, max: `${max}` });
  node.addEventListener("change", () => {
    if (Number.isFinite(node.valueAsNumber)) onEnter(Math.min(max, Math.max(min, node.valueAsNumber)));
  });
  return node;
}

/** Show a number, unless the user is typing there. @param {HTMLInputElement} input @param {number} value */
export function showNumber(input, value) {
  if (document.activeElement !== input && input.value !== String(value)) input.value = String(value);
}
