// How a time axis is labelled: by the local clock, by a recorder's clock, or in time since a recording's start.

import { multiples, roundStep } from "./ticks.js";

const DAY_S = 86_400;
const STEPS_S = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 2592000,
];
const LABEL_PX = 76;

/** @param {number} stepS */
const decimalsFor = (stepS) => Math.max(0, Math.min(4, Math.ceil(-Math.log10(stepS) - 1e-9)));

/** Split a time into its date, its `hh:mm:ss` and its decimals. @param {number} time @param {number} decimals */
function parts(time, decimals) {
  const units = Math.floor(time * 10 ** decimals + (decimals ? 0.5 : 1e-6));
  const seconds = Math.floor(units / 10 ** decimals);
  const [date, clock] = new Date(1000 * seconds).toISOString().slice(0, 19).split("T");
  const fraction = decimals ? `.${String(units - seconds * 10 ** decimals).padStart(decimals, "0")}` : "";
  return { seconds, date, clock, fraction };
}

export class Timeline {
  #shiftS;

  /** @param {((time: number) => number) | null} shiftS What turns a time into a clock's reading, as if in UTC. */
  constructor(shiftS) {
    this.#shiftS = shiftS;
  }

  /** A time without its date, as finely as `stepS` justifies. @param {number} time */
  brief(time, stepS = 1) {
    const { seconds, clock, fraction } = parts(time + (this.#shiftS?.(time) ?? 0), decimalsFor(stepS));
    if (this.#shiftS) return clock + fraction;
    const hours = Math.floor(seconds / 3600);
    return (hours ? `${hours}${clock.slice(2)}` : clock.slice(3).replace(/^0/, "")) + fraction;
  }

  /** The same with the date, if that is known. @param {number} time */
  text(time, stepS = 1) {
    const date = this.#shiftS ? `${parts(time + this.#shiftS(time), decimalsFor(stepS)).date} ` : "";
    return date + this.brief(time, stepS);
  }

  /** Ticks on round readings, as many as fit. @param {number} start @param {number} end @param {number} width */
  ticks(start, end, width) {
    const minS = ((end - start) * LABEL_PX) / width;
    const stepS = minS < 0.4 ? roundStep(1.25 * minS) : (STEPS_S.find((each) => each >= minS) ?? 365 * DAY_S);
    const shiftS = (this.#shiftS?.(end) ?? 0) % (stepS < 1 ? 1 : Number.POSITIVE_INFINITY);
    return multiples(start + shiftS, end + shiftS, stepS).map((reading) => {
      const [time, text] = [reading - shiftS, this.brief(reading - shiftS, stepS)];
      if (!this.#shiftS) return { time, text };
      const isDay = stepS >= DAY_S || text === "00:00:00";
      return { time, text: isDay ? this.text(time).slice(5, 10) : stepS < 60 ? text : text.slice(0, 5) };
    });
  }
}

export const LOCAL_TIME = new Timeline((time) => -60 * new Date(1000 * time).getTimezoneOffset());

/**
 * The time of day where it was recorded, whatever this browser's zone is.
 * @param {string | null} recordedAt ISO 8601, with or without an offset.
 */
export function recordingTimeline(recordedAt) {
  const originS = Date.parse(`${recordedAt?.replace(/(Z|[+-]\d\d:[\d:]+)$/, "")}Z`) / 1000;
  return new Timeline(Number.isNaN(originS) ? null : () => originS);
}
