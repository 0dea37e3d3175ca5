// A table of named readings for the side panel.

import { fixed } from "../model/format.js";
import { element, setText } from "./dom.js";

/** @param {number | null | undefined} value @param {number} decimals @param {string} [unit] */
export const reading = (value, decimals, unit = "") =>
  value == null ? "–" : `${fixed(value, decimals)} ${unit}`.trim();

export class Readings {
  /** @param {string} id */
  constructor(id) {
    this.node = element("table", { id, class: "readings" }, element("tbody"));
  }

  /** @param {[name: string, value: string][]} rows */
  show(rows) {
    const body = this.node.tBodies[0];
    while (body.rows.length < rows.length)
      body.append(element("tr", {}, element("th", { scope: "row" }), element("td")));
    for (const [i, row] of [...body.rows].entries()) {
      for (const [j, cell] of [...row.cells].entries()) setText(cell, rows[i]?.[j] ?? "");
    }
  }
}
