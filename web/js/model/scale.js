// A band of frequencies along an axis, and how zooming and panning change it.

/** @typedef {"log" | "linear" | "mel"} Axis */

/** The same warps as the service's. @type {Record<Axis, [(hz: number) => number, (x: number) => number]>} */
const WARPS = {
  linear: [(hz) => hz, (x) => x],
  log: [Math.log, Math.exp],
  mel: [(hz) => Math.log1p(hz / 700), (x) => 700 * Math.expm1(x)],
};

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.min(most, Math.max(least, value));

export class Scale {
  #warp;
  #unwarp;
  #start;
  #length;

  /** @param {Axis} axis @param {number} fmin @param {number} fmax */
  constructor(axis, fmin, fmax) {
    this.axis = axis;
    this.fmin = fmin;
    this.fmax = fmax;
    [this.#warp, this.#unwarp] = WARPS[axis];
    this.#start = this.#warp(fmin);
    this.#length = this.#warp(fmax) - this.#start;
  }

  /** Where a frequency lies, from 0 at `fmin` to 1 at `fmax`. @param {number} hz */
  place(hz) {
    return (this.#warp(hz) - this.#start) / this.#length;
  }

  /** @param {number} place */
  hz(place) {
    return this.#unwarp(this.#start + place * this.#length);
  }

  /** @param {Scale} other */
  equals(other) {
    const near = (/** @type {number} */ a, /** @type {number} */ b) => Math.abs(a - b) <= 1e-9 * this.fmax;
    return this.axis === other.axis && near(this.fmin, other.fmin) && near(this.fmax, other.fmax);
  }

  /**
   * The band from place `from` to place `to`, slid and if need be narrowed to lie within `limits`.
   * @param {number} from @param {number} to @param {Scale} limits
   */
  between(from, to, limits) {
    const [least, most] = [this.place(limits.fmin), this.place(limits.fmax)];
    if (to - from >= most - least) return limits;
    const start = clamp(from, least, most - (to - from));
    return new Scale(this.axis, Math.max(limits.fmin, this.hz(start)), this.hz(start + to - from));
  }
}
