// The part of a recording that is shown, and the choices that zooming and panning lead to.

import { clamp, Scale } from "./scale.js";

/** @typedef {Pick<import("../state.js").Choices, "from" | "to" | "low" | "high" | "axis">} Shown */

const MIN_SPAN_S = 0.01;
const MIN_WIDTH_HZ = 4;
const [LOG_FMIN_HZ, LOWEST_LOG_HZ] = [20, 2];

export class RecordingViewport {
  #durationS;
  #wholeBand;
  #limits;

  /** @param {Shown} choices @param {number} durationS @param {number} sampleRate */
  constructor({ from, to, low, high, axis }, durationS, sampleRate) {
    const isZoomed = from < Math.min(to, durationS);
    this.start = isZoomed ? from : 0;
    this.end = isZoomed ? Math.min(to, durationS) : Math.max(durationS, MIN_SPAN_S);
    this.#durationS = durationS;
    this.#wholeBand = new Scale(axis, axis === "log" ? LOG_FMIN_HZ : 0, sampleRate / 2);
    this.#limits = new Scale(axis, axis === "log" ? LOWEST_LOG_HZ : 0, sampleRate / 2);
    const chosen = new Scale(axis, Math.max(low, this.#limits.fmin), Math.min(high, this.#limits.fmax));
    this.band = chosen.fmin < chosen.fmax ? chosen : this.#wholeBand;
  }

  /** Show a span, moved and if need be widened to lie within the recording. @param {number} start @param {number} end */
  spanning(start, end) {
    const spanS = Math.max(MIN_SPAN_S, end - start);
    if (spanS >= this.#durationS) return { from: 0, to: 0 };
    const from = clamp((start + end - spanS) / 2, 0, this.#durationS - spanS);
    return { from, to: from + spanS };
  }

  /** @param {number} time It stays where it is. @param {number} factor Above 1 zooms in. */
  zoomedInTime(time, factor) {
    const limited = Math.min(factor, (this.end - this.start) / MIN_SPAN_S);
    return this.spanning(time - (time - this.start) / limited, time + (this.end - time) / limited);
  }

  /** @param {number} share Of the span shown. */
  pannedInTime(share) {
    const byS = share * (this.end - this.start);
    return this.spanning(this.start + byS, this.end + byS);
  }

  /** @param {number} position From 0 at the band's bottom to 1. @param {number} factor */
  zoomedInFrequency(position, factor) {
    const limited = Math.min(factor, Math.max(1, (this.band.fmax - this.band.fmin) / MIN_WIDTH_HZ));
    return this.#between(position - position / limited, position + (1 - position) / limited);
  }

  /** @param {number} share Of the band shown. */
  pannedInFrequency(share) {
    return this.#between(share, 1 + share);
  }

  /** @param {number} from @param {number} to */
  #between(from, to) {
    const band = this.band.zoomed(from, to, this.#limits);
    return band.equals(this.#wholeBand) ? { low: 0, high: 0 } : { low: band.fmin, high: band.fmax };
  }
}
