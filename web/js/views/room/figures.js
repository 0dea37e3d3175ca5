// The tables of a measurement: decay times and clarity by octave, and the modes that ring longest.

import { fixed, sentence, signed } from "../../model/format.js";
import { section } from "../../ui/controls.js";
import { element, fillRow, setText, table } from "../../ui/dom.js";
import { reading } from "../../ui/readings.js";

const OCTAVES = 8;
const MAX_MODES = 8;
const COLUMNS = { edt_s: "EDT", t20_s: "T20", t30_s: "T30", c50_db: "C50", c80_db: "C80" };

export class Figures {
  #octaves = table("room-octaves", ["Hz", ...Object.values(COLUMNS)], OCTAVES);
  #modes = table("room-modes", ["Mode, Hz", "Decay, s", "Level, dB"], MAX_MODES);
  #facts = element("p", { class: "hint", id: "room-facts" });
  #warnings = element("p", { class: "warning", id: "room-warnings" });
  section = section("Decay and clarity", "s and dB", this.#octaves, this.#warnings, this.#modes, this.#facts);

  /** @param {import("./measurements.js").Shown | null} shown */
  show(shown) {
    this.section.hidden = !shown;
    if (!shown) return;
    const { chosen, layers, average } = shown;
    for (const [i, band] of (average ?? chosen).bands.entries()) {
      const row = this.#octaves.tBodies[0].rows[i];
      const cells = Object.keys(COLUMNS).map((key) => reading(band[key], key.endsWith("_s") ? 2 : 1));
      fillRow(row, [String(band.centre_hz), ...cells]);
      row.title = sentence(band.reason ?? "");
    }
    this.#modes.hidden = !chosen.modes.length;
    for (const [i, row] of [...this.#modes.tBodies[0].rows].entries()) {
      const mode = chosen.modes[i];
      row.hidden = !mode;
      if (mode) fillRow(row, [fixed(mode.frequency_hz, 1), fixed(mode.decay_s, 2), fixed(mode.level_db, 0)]);
    }
    setText(this.#warnings, chosen.warnings.map(sentence).join("\n"));
    const facts = [
      average && `The octaves are the mean of ${layers.length}; the rest is of the chosen one.`,
      chosen.played_db !== null && `Played at ${fixed(chosen.played_db, 0)} dBFS.`,
      chosen.drift_ppm !== null && `The clocks differed by ${signed(chosen.drift_ppm, 0)} ppm, which was undone.`,
      chosen.microphone && `Corrected by ${chosen.microphone}.`,
    ];
    setText(this.#facts, facts.filter(Boolean).join(" "));
  }
}
