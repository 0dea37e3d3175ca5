// The dialog in which a target is added.

import { request } from "../../net/api.js";
import { iconButton } from "../../ui/controls.js";
import { element, setText } from "../../ui/dom.js";
import { SERVICES } from "./target-services.js";

export class TargetForm {
  #choice = element(
    "select",
    {},
    ...Object.entries(SERVICES).map(([value, { title }]) => element("option", { value }, title)),
  );
  #help = element("p");
  #fields = element("div", { class: "fields" });
  #image = element("img", { alt: "QR code of the topic's link" });
  #link = element("a", { target: "_blank", rel: "noreferrer" }, "Open the topic");
  #code = element("figure", { hidden: "" }, this.#image, this.#link);
  #problem = element("p", { class: "warning", role: "alert" });
  #submit = element("button", {}, "Add and send a test");
  #form = element(
    "form",
    { autocomplete: "off" },
    labelled("Service", this.#choice),
    this.#help,
    this.#code,
    this.#fields,
    this.#problem,
    this.#submit,
  );
  #dialog = element("dialog", { id: "new-target", "aria-label": "Add a target" });
  #wantedLink = "";
  #app;
  #onAdded;

  /** @param {import("../../app.js").App} app @param {(name: string, answer: object) => void} onAdded */
  constructor(app, onAdded) {
    this.#app = app;
    this.#onAdded = onAdded;
    const close = iconButton("close", "Close", () => this.#dialog.close());
    this.#dialog.append(element("h2", {}, "Add a target", close), this.#form);
    this.#dialog.addEventListener("close", () => {
      if (this.#dialog.open) return;
      this.#fields.replaceChildren(); // no secret stays in the page
      this.#showCode();
      this.#dialog.remove();
    });
    this.#choice.addEventListener("change", () => this.#showFields());
    this.#fields.addEventListener("input", () => this.#showCode(false));
    this.#fields.addEventListener("change", () => this.#showCode());
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#add();
    });
  }

  open() {
    this.#showFields();
    document.body.appendChild(this.#dialog).showModal();
    this.#choice.focus();
  }

  get #service() {
    return SERVICES[this.#choice.value];
  }

  /** A password may begin or end with a space. */
  #values() {
    const entries = [...new FormData(this.#form)];
    return Object.fromEntries(
      entries.map(([key, value]) => [key, key === "password" ? `${value}` : `${value}`.trim()]),
    );
  }

  #showFields() {
    setText(this.#help, this.#service.help);
    setText(this.#problem, "");
    this.#fields.replaceChildren(...this.#service.fields.map((field) => labelled(field.label, control(field))));
    this.#code.hidden = !this.#service.link;
    this.#showCode();
  }

  /** A code that no longer fits the fields is taken away at once, but keeps its place. */
  async #showCode(isSettled = true) {
    let link = "";
    try {
      link = this.#service.link?.(this.#values()) ?? "";
    } catch {
      // Adding says what is wrong.
    }
    if (link === this.#link.getAttribute("href")) return;
    this.#image.removeAttribute("src");
    this.#link.removeAttribute("href");
    this.#wantedLink = isSettled ? link : "";
    if (!this.#wantedLink) return;
    try {
      const { image } = await request("targets/qr", { source: this.#app.live.source }, "POST", { text: link });
      if (link !== this.#wantedLink) return;
      this.#image.src = image;
      this.#link.href = link;
    } catch (error) {
      setText(this.#problem, `There is no QR code: ${/** @type {Error} */ (error).message}`);
    }
  }

  async #add() {
    this.#submit.disabled = true;
    try {
      const address = this.#service.address(this.#values());
      const answer = await request("targets", { source: this.#app.live.source }, "POST", { address });
      this.#dialog.close();
      this.#onAdded(answer.name, answer);
    } catch (error) {
      setText(this.#problem, /** @type {Error} */ (error).message);
    } finally {
      this.#submit.disabled = false;
    }
  }
}

/** @param {string} text @param {HTMLElement} node */
function labelled(text, node) {
  node.setAttribute("aria-label", text);
  return element("label", {}, element("span", {}, text), node);
}

/** @param {import("./target-services.js").Field} field */
function control({ key, example = "", initial, isOptional, type, options }) {
  if (options) {
    return element("select", { name: key }, ...options.map(([value, text]) => element("option", { value }, text)));
  }
  const input = element("input", {
    name: key,
    type: type ?? "text",
    placeholder: example,
    autocomplete: type === "password" ? "new-password" : "off",
    autocapitalize: "none",
    spellcheck: "false",
  });
  return Object.assign(input, { value: initial?.() ?? "", required: !isOptional });
}
