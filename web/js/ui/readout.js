// A line of text that follows the pointer over a picture.

import { clamp } from "../model/scale.js";
import { element, setText } from "./dom.js";

export class Readout {
  node = element("output", { id: "cursor", "aria-live": "off", hidden: "" });

  /** @param {string} text @param {{x: number, y: number} | null} point @param {import("./surface.js").Surface} surface */
  show(text, point, surface) {
    this.node.hidden = !text;
    setText(this.node, text);
    const x = clamp((point?.x ?? 0) + 14, 4, surface.width - this.node.offsetWidth - 4);
    this.node.style.translate = `${x}px ${Math.max(4, (point?.y ?? 0) - 40)}px`;
  }
}
