"""The noise floor of a spectrum: its running median, which lines do not raise."""

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.compiler import compiled
from ..core.vector import LANES, float_from_bits
from ..tones.ranks import count_under
from .cells import Cells

MIN_POWER = 1e-30
_BITS = 13  # of a median: its exponent, and five more


@compiled
def _running_median(power: Floats, window: int, medians: Indices, out: Floats) -> None:
    """Take the median at every sixteenth value, and draw straight lines between.

    `medians` begin as zeros. Their bits are bisected all together, so that no count waits for the one before.
    """
    step = 1 << 30
    for _ in range(_BITS):
        for i in range(medians.size):
            start = min(max(1, i * LANES - window // 2), power.size - window)
            medians[i] += step * (count_under(power, start, window, float_from_bits(medians[i] + step)) <= window // 2)
        step >>= 1
    before = 0.0
    for i in range(medians.size):
        centre, median = i * LANES, max(float_from_bits(medians[i] + step), MIN_POWER)
        for k in range(max(0, centre - LANES), min(centre, power.size)):
            out[np.uintp(k)] = median + (before - median) * (centre - k) / LANES
        before = median


def noise_floor(power: Floats, window: int) -> Floats:
    """Return the median of `window` values around each, or of as many as there are."""
    out, medians = np.empty_like(power), np.zeros(-(-power.size // LANES) + 1, np.int32)
    _running_median(power, min(window, power.size - 1) // LANES * LANES, medians, out)
    return out


def mean_noise(power: Floats, cells: Cells, window: int) -> Floats:
    """Return the mean power of the noise in each cell."""
    return np.asarray(noise_floor(power, window) / cells.median_over_mean)
