// Which bands an ear and a small loudspeaker can do nothing with.

const [LOW_HZ, HIGH_HZ] = [100, 16_000];

/** @param {number} fmin @param {number} fmax */
export function isOutOfHearing(fmin, fmax) {
  const middleHz = Math.sqrt(Math.max(1, fmin) * fmax);
  return (middleHz < LOW_HZ && fmax < 4 * LOW_HZ) || middleHz > HIGH_HZ;
}
