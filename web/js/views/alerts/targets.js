// Where alerts go: each target's state, and the buttons that add, test and remove one.

import { clock, sentence } from "../../model/format.js";
import { request } from "../../net/api.js";
import { button, section } from "../../ui/controls.js";
import { element, setAttribute, setText } from "../../ui/dom.js";
import { TargetForm } from "./target-form.js";

/**
 * @typedef {object} Target
 * @property {string} name
 * @property {string} title
 * @property {"ok" | "failing" | "refusing"} state
 * @property {string} detail
 * @property {number} waiting
 * @property {number} delivered
 * @property {number} refused
 * @property {number} dropped
 * @property {number | null} delivered_at
 */

const NONE = "Alerts go nowhere but here and the history. A target sends them to a phone.";
const ADDED = "added-"; // begins the name of a target that is not from the configuration
const STATE_STYLES = { ok: "running", failing: "disconnected", refusing: "waiting" };

export class TargetList {
  /** @type {Target[]} */
  #targets = [];
  #rows = element("ul", { id: "targets" });
  #remark = element("p", { class: "hint" });
  #app;
  #onChanged;

  /** @param {import("../../app.js").App} app @param {(answer: object) => void} onChanged */
  constructor(app, onChanged) {
    this.#app = app;
    this.#onChanged = onChanged;
    const form = new TargetForm(app, (name, answer) => {
      onChanged(answer);
      this.#change("targets/test", "POST", name);
    });
    const add = button("Add a target", "Send alerts to a phone, a chat or an e-mail address", () => form.open());
    add.classList.add("control");
    this.node = section("Targets", "get every alert", this.#rows, this.#remark, add);
  }

  /** @param {Target[] | null} targets */
  show(targets) {
    if (targets === this.#targets) return;
    this.#targets = targets ?? [];
    setText(this.#remark, targets?.length === 0 ? NONE : "");
    while (this.#rows.children.length > this.#targets.length) this.#rows.lastChild?.remove();
    for (const [i, target] of this.#targets.entries()) {
      const row = this.#rows.children[i] ?? this.#addRow(i);
      setAttribute(row, "data-state", STATE_STYLES[target.state]);
      const [title, origin, text, buttons] = row.children;
      const isAdded = target.name.startsWith(ADDED);
      setText(title, target.title);
      setText(origin, isAdded ? target.name : "fixed");
      setText(text, summary(target));
      buttons.children[1].toggleAttribute("hidden", !isAdded);
    }
  }

  /** @param {number} i */
  #addRow(i) {
    const test = button("Send a test", "", () => this.#change("targets/test", "POST", this.#targets[i].name));
    const remove = button("Remove", "", () => {
      const { name, title } = this.#targets[i];
      if (confirm(`Remove this ${title} target, and any messages that wait for it?`))
        this.#change("targets", "DELETE", name);
    });
    const buttons = element("div", { class: "group control" }, test, remove);
    return this.#rows.appendChild(element("li", {}, element("strong"), element("small"), element("p"), buttons));
  }

  /** @param {string} route @param {string} method @param {string} target */
  #change(route, method, target) {
    request(route, { source: this.#app.live.source, target }, method).then(this.#onChanged, (error) =>
      this.#app.showError(error.message),
    );
  }
}

/** @param {Target} target */
function summary({ state, detail, waiting, delivered, refused, dropped, delivered_at: at }) {
  const counts = Object.entries({ delivered, waiting, refused, dropped }).filter(([, count]) => count);
  const failure = { ok: "", failing: `Failing: ${detail}. `, refusing: `Refusing: ${detail}. ` }[state];
  const tally = sentence(counts.map(([what, count]) => `${count} ${what}`).join(", ") || "nothing sent yet");
  return failure + tally + (at ? ` Last at ${clock(at)}.` : "");
}
