"""Synthetic machines, and faults to lay over them."""

import numpy as np
import scipy.signal

from .scenes import NOISES, band, lines, scaled, shaped_noise, times

RATE = 16_000
OWN_LINES = {100: -40, 200: -46, 1370: -50}


def noise(random, seconds, level_db, gain):
    return shaped_noise(random, seconds, level_db, gain, RATE)


def tones(levels_db, seconds, speed=1.0):
    return lines(levels_db, seconds, speed=speed, rate=RATE)


def fan(random, seconds):
    """A steady machine."""
    return noise(random, seconds, -45, NOISES["pink"]) + tones(OWN_LINES, seconds)


def drone(random, seconds):
    """One flight of four rotors, whose speeds differ from flight to flight and wander by several percent."""
    t = times(seconds, RATE)

    def wander(share, knot_s):
        knots_s = np.arange(0, seconds + knot_s, knot_s)
        return np.interp(t, knots_s, random.normal(0, share, knots_s.size))

    common = 1 + random.normal(0, 0.02) + wander(0.02, 3)
    blades = {170 * order: -36 - 20 * np.log10(order) for order in range(1, 9)}
    rotors = sum(tones(blades, seconds, common + offset + wander(0.01, 1)) for offset in (-0.04, -0.01, 0.015, 0.04))
    return rotors + noise(random, seconds, -38, band(1200, 4))


def strikes(random, seconds, times_s, peak_db, gain, decay_s):
    """Bursts of noise that die away. `peak_db` is each one's level at its start."""
    t = times(seconds, RATE)
    envelope = np.zeros(t.size)
    for at_s in times_s:
        ringing = slice(*np.searchsorted(t, [at_s, at_s + 50 * decay_s]))  # by then it has fallen by over 400 dB
        envelope[ringing] += np.exp((at_s - t[ringing]) / decay_s)
    return noise(random, seconds, peak_db, gain) * envelope


def clicks(random, seconds, period_s, peak_db=-32):
    return strikes(random, seconds, np.arange(0.3, seconds, period_s), peak_db, band(4000, 2), 0.004)


def knocks(random, seconds, times_s, peak_db=-24):
    return strikes(random, seconds, times_s, peak_db, band(300, 3), 0.03)


def from_48_khz(samples, level_db):
    return scaled(scipy.signal.resample_poly(samples, 1, 3), level_db)
