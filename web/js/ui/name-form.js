// The form in which a sound is named, renamed and unnamed.

import { soundHertz } from "../model/sounds.js";
import { request } from "../net/api.js";
import { iconButton } from "./controls.js";
import { element, setText } from "./dom.js";

/**
 * @typedef {object} Nameable A sound of /tones, of the report or of an event.
 * @property {number} frequency_hz
 * @property {number | null} [fundamental_hz]
 * @property {string | null} [cause]
 * @property {string | null} [name]
 * @property {string} [sound_id] With it, what is being typed stays while the sound's frequency moves.
 */

const MAX_NAME = 60;

/** @template {Nameable} Sound */
export class NameForm {
  #text = element("input", { placeholder: "e.g. heat pump", maxlength: `${MAX_NAME}`, enterkeyhint: "done" });
  #submit = element("button", { title: "It keeps the name when it returns, and in the report" });
  #remove = iconButton("close", "Remove the name", () => this.#save(""));
  /** @type {Sound | null} */
  #sound = null;
  #shown = "";
  #app;
  #onNamed;
  #source;

  /**
   * @param {import("../app.js").App} app
   * @param {(sound: Sound, name: string | null) => void} onNamed Called once the service has kept the change.
   * @param {() => string} [source] The live one, by default.
   */
  constructor(app, onNamed, source = () => app.live.source) {
    this.#app = app;
    this.#onNamed = onNamed;
    this.#source = source;
    this.node = element("form", { class: "group control naming", hidden: "" }, this.#text, this.#submit, this.#remove);
    this.node.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#save(this.#text.value.trim());
    });
  }

  /** Offer to name this sound, or with none hide the form. It may be called on every draw. @param {Sound | null} [sound] */
  show(sound = null) {
    this.#sound = sound;
    this.node.hidden = !sound;
    const shown = sound ? JSON.stringify([sound.sound_id ?? sound.frequency_hz, sound.name ?? null]) : this.#shown;
    if (!sound || shown === this.#shown) return;
    this.#shown = shown;
    Object.assign(this.#text, { value: sound.name ?? "", required: !sound.name });
    this.#text.setAttribute("aria-label", `Name of the sound at ${soundHertz(sound.frequency_hz)} Hz`);
    setText(this.#submit, sound.name ? "Rename" : "Name it");
    this.#remove.hidden = !sound.name;
  }

  /** @param {string} name Empty takes the name away. */
  async #save(name) {
    const sound = this.#sound;
    if (!sound || !(name || sound.name)) return;
    const { frequency_hz, fundamental_hz = null, cause = null } = sound;
    const [query, which] = [{ source: this.#source() }, { frequency_hz, fundamental_hz, cause }];
    try {
      const kept = name
        ? await request("names", query, "POST", { ...which, name })
        : await request("names", { ...query, ...which }, "DELETE");
      const named = { ...sound, name: name ? kept.name : null };
      this.#text.blur(); // puts a phone's keyboard away
      if (this.#sound === sound) this.show(named);
      this.#onNamed(sound, named.name);
    } catch (error) {
      this.#app.showError(/** @type {Error} */ (error).message);
    }
  }
}
