// A steady sound, in words and as a label for Audacity.

import { duration, fixed, sentence } from "./format.js";

/**
 * @typedef {object} Sound
 * @property {string} sound_id
 * @property {number} frequency_hz
 * @property {number} level_db
 * @property {{frequency_hz: number}[]} lines
 * @property {number} fundamental_hz
 * @property {number} min_hz
 * @property {number} max_hz
 * @property {number} audibility_db
 * @property {{on_s: number, period_s: number, beeps: number} | null} pattern
 * @property {string} hint
 * @property {string | null} cause
 * @property {boolean} minor
 * @property {number} start
 * @property {string | null} [name] What the user called it.
 */

export const SOUND_COLOUR = "#5fd39a";
const LABEL_BAND_RATIO = 1.02;

/** What to check, by the cause. @type {Record<string, string>} */
const ADVICE = {
  mains:
    "Check transformers, chargers, dimmers and fridges, one circuit at a time. " +
    "If it stays as loud wherever you walk, suspect the microphone's cable or a ground loop.",
  motor: "Check fridges, fans, pumps and ventilation, here and next door. Note when it starts and stops.",
  "smoke-alarm": "Check for fire now. If in doubt, get out and call for help.",
  "co-alarm": "Get everyone into fresh air now, and call for help.",
  alarm: "Check alarms, timers and appliances. Follow leads you to it.",
  "low-battery": "Check the batteries of smoke and carbon-monoxide alarms.",
};
const EITHER_ADVICE = "Switch motors off one at a time: what stays is the mains.";

/** @param {number} hz */
export const soundHertz = (hz) => fixed(hz, hz < 1000 ? 2 : 1);

/** @param {Sound} sound */
export function remarks({ pattern, lines, fundamental_hz, min_hz, max_hz, hint }) {
  const texts = [hint];
  if (pattern) {
    const beeps = pattern.beeps === 1 ? "a beep" : `${pattern.beeps} beeps`;
    texts.push(`${beeps} of ${duration(pattern.on_s)} every ${duration(pattern.period_s)}`);
  } else if (lines.length > 1) {
    const orders = lines.map((line) => line.frequency_hz / fundamental_hz);
    const isSeries = orders.every((order) => Math.abs(order - Math.round(order)) < 0.1);
    texts.push(isSeries ? `${lines.length} harmonics of ${soundHertz(fundamental_hz)} Hz` : `${lines.length} lines`);
  }
  if (max_hz > 1.01 * min_hz) texts.push(`has been from ${fixed(min_hz, 0)} to ${fixed(max_hz, 0)} Hz`);
  return texts.filter(Boolean).map(sentence).join(" ");
}

/** What to check. @param {Sound} sound One with a hint. */
export const advice = ({ frequency_hz: hz, cause }) => `${soundHertz(hz)} Hz: ${ADVICE[cause ?? ""] ?? EITHER_ADVICE}`;

/**
 * A label track: each label's times and text, and on a line of its own the band of its lines.
 * @param {(Sound & {end: number})[]} sounds
 */
export function audacityLabels(sounds) {
  const label = (/** @type {Sound & {end: number}} */ sound) => {
    const text = `${soundHertz(sound.frequency_hz)} Hz, ${sound.level_db.toFixed(1)} dB. ${remarks(sound)}`.trim();
    const lines = [sound.min_hz, sound.max_hz, ...sound.lines.map((line) => line.frequency_hz)];
    const [low, high] = [Math.min(...lines) / LABEL_BAND_RATIO, Math.max(...lines) * LABEL_BAND_RATIO];
    return `${sound.start.toFixed(6)}\t${sound.end.toFixed(6)}\t${text}\n\\\t${low.toFixed(6)}\t${high.toFixed(6)}\n`;
  };
  return sounds.map(label).join("");
}
