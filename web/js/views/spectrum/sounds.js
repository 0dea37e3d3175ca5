// The steady sounds: their list at the head of the panel, and the lines of the chosen one on the picture.

import { clock, day, fixed } from "../../model/format.js";
import { advice, remarks, SOUND_COLOUR, soundHertz } from "../../model/sounds.js";
import { Poller } from "../../net/poller.js";
import { section } from "../../ui/controls.js";
import { element, setAttribute, setText } from "../../ui/dom.js";
import { NameForm } from "../../ui/name-form.js";
import { COLOURS } from "../../ui/surface.js";

/** @typedef {import("../../model/sounds.js").Sound} Sound */

const LABEL_PX = 52;

/** @param {number} start @param {number} now */
const since = (start, now) => (now - start < 86_400 ? clock(start) : day(start));

/** Its lines as /follow takes them. @param {Sound} sound */
export const linesText = ({ lines }) =>
  lines
    .slice(0, 64)
    .map(({ frequency_hz: hz }) => hz.toFixed(2))
    .join();

export class Sounds {
  #list = element("div", { id: "sounds" });
  #none = element("p", { class: "hint" }, "None now. A hum, a whine or a beeping is listed here after a few seconds.");
  #advice = element("p", { class: "hint", id: "advice", hidden: "" });
  #more = element("button", { type: "button", id: "more-sounds", "aria-expanded": "false", hidden: "" });
  #isUnfolded = false;
  #chosen = "";
  /** @type {Sound[]} */
  #shown = [];
  /** @type {Map<string, HTMLElement>} */
  #buttons = new Map();
  #app;
  #poller;
  #naming;
  #onChoose;

  /**
   * @param {import("../../app.js").App} app
   * @param {(sound: Sound) => void} [onChoose] With it, a choice cannot be undone.
   */
  constructor(app, onChoose) {
    this.#app = app;
    this.#onChoose = onChoose;
    this.#poller = new Poller(app, "tones", 700);
    this.#naming = new NameForm(app, (/** @type {Sound} */ sound, name) => this.#rename(sound.sound_id, name));
    const parts = [this.#list, this.#naming.node, this.#more, this.#advice, this.#none];
    this.section = section("Steady sounds", "most audible first", ...parts);
    this.#more.addEventListener("click", () => {
      this.#isUnfolded = !this.#isUnfolded;
      this.#fold();
    });
  }

  get chosen() {
    return this.#shown.find((sound) => sound.sound_id === this.#chosen);
  }

  /** The sound that was chosen, or else the most audible. */
  get foremost() {
    return this.chosen ?? this.#shown.at(0);
  }

  /** Choose the sound whose loudest line is nearest to one of these, if it is within 1%. @param {string} lines */
  choose(lines) {
    const offset = (/** @type {Sound} */ sound) =>
      Math.min(...lines.split(",").map((hz) => Math.abs(Number(hz) / sound.frequency_hz - 1)));
    const [nearest] = this.#shown.filter((sound) => offset(sound) < 0.01).sort((a, b) => offset(a) - offset(b));
    this.#mark(nearest?.sound_id ?? "");
    return this.chosen;
  }

  /** Show a new name at once, even while paused. @param {string} id @param {string | null} name */
  #rename(id, name) {
    const tones = this.#shown.map((sound) => (sound.sound_id === id ? { ...sound, name } : sound));
    if (this.#poller.answer) this.#poller.replace({ ...this.#poller.answer, tones });
  }

  /** @param {string} id */
  #mark(id) {
    this.#chosen = id;
    for (const [other, node] of this.#buttons) setAttribute(node, "aria-pressed", other === id);
    this.#fold();
  }

  /** Hide the weak lines unless they are named or asked for, and say what to check for the foremost sound. */
  #fold() {
    const minor = this.#shown.filter((sound) => sound.minor && !sound.name && sound.sound_id !== this.#chosen);
    for (const sound of this.#shown) {
      const button = this.#buttons.get(sound.sound_id);
      if (button) button.hidden = !this.#isUnfolded && minor.includes(sound);
    }
    this.#naming.show(this.chosen);
    this.#more.hidden = !minor.length;
    setAttribute(this.#more, "aria-expanded", this.#isUnfolded);
    const count = `${minor.length} weaker ${minor.length === 1 ? "line" : "lines"}`;
    setText(this.#more, `${this.#isUnfolded ? "Hide" : "Show"} ${count}`);
    const sound = this.chosen ?? this.#shown.find(({ hint, minor }) => hint && !minor);
    this.#advice.hidden = !sound?.hint;
    if (sound?.hint) setText(this.#advice, advice(sound));
  }

  /** Call this on every draw. */
  update() {
    const answer = this.#poller.poll({ channel: "mix" });
    const sounds = answer?.tones ?? [];
    if (sounds === this.#shown || (!sounds.length && !this.#shown.length)) return;
    this.#shown = sounds;
    // A sound keeps its button, and buttons move only if they must, so that a click or the focus is not lost.
    this.#buttons = new Map(this.#shown.map(({ sound_id: id }) => [id, this.#buttons.get(id) ?? this.#button(id)]));
    const buttons = [...this.#buttons.values()];
    for (const child of [...this.#list.children]) if (!buttons.some((each) => each === child)) child.remove();
    for (const [i, button] of buttons.entries()) {
      if (this.#list.children[i] !== button) this.#list.insertBefore(button, this.#list.children[i] ?? null);
      const sound = this.#shown[i];
      const texts = [
        sound.name ?? "",
        `${soundHertz(sound.frequency_hz)} Hz`,
        `${fixed(sound.level_db, 1)} dB`,
        `since ${since(sound.start, answer.time)}`,
        remarks(sound),
      ];
      for (const [part, text] of texts.entries()) setText(button.children[part], text);
      const margin = `${fixed(Math.abs(sound.audibility_db), 0)} dB ${sound.audibility_db < 0 ? "under" : "over"}`;
      setAttribute(button, "title", `${margin} what can just be heard in this noise. Click to choose it.`);
    }
    this.#none.hidden = buttons.length > 0;
    this.#fold();
  }

  /** @param {import("../../ui/surface.js").Surface} surface @param {import("./scene.js").Scene} scene */
  draw(surface, scene) {
    const { trace, waterfall } = scene;
    const lines = this.chosen?.lines ?? [];
    let labelledX = Number.NEGATIVE_INFINITY;
    for (const { frequency_hz: hz } of lines.filter((line) => scene.shows(line.frequency_hz))) {
      const x = scene.x(hz);
      surface.vertical(x, trace.y, trace.height, `${SOUND_COLOUR}b0`);
      surface.vertical(x, waterfall.y, waterfall.height, `${SOUND_COLOUR}70`);
      if (x - labelledX < LABEL_PX) continue;
      labelledX = x;
      surface.tag(
        soundHertz(hz),
        surface.tagBox(soundHertz(hz), x, trace.y + trace.height, trace),
        COLOURS.background,
        SOUND_COLOUR,
      );
    }
  }

  /** @param {string} id */
  #button(id) {
    const parts = [
      element("strong"),
      element("b"),
      element("span"),
      element("span", { class: "dim" }),
      element("small"),
    ];
    const button = element("button", { type: "button", "aria-pressed": String(id === this.#chosen) }, ...parts);
    button.addEventListener("click", () => {
      this.#mark(id === this.#chosen && !this.#onChoose ? "" : id);
      if (this.chosen) this.#onChoose?.(this.chosen);
      this.#app.redraw();
    });
    return button;
  }
}
