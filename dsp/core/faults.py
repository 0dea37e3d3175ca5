"""What counts as a faulty or clipped sample, and a block's levels."""

import numpy as np

from .arrays import Doubles, Floats
from .compiler import compiled, inlined

PEAK, ENERGY, CLIPPED, FAULTY, SUM = range(5)  # the rows of a tally, which has a column for each channel

# Room for unscaled 32-bit integers, while power stays within float32.
_LARGEST_SAMPLE = np.float32(2.0**32)
FULL_SCALE = 32767 / 32768
_CLIPPED_RUN = 3


@inlined
def is_sound(sample: float) -> bool:
    """Return False for NaN, infinity and values that no audio has."""
    return bool(abs(sample) <= _LARGEST_SAMPLE)


def tally_block(block: Floats, tally: Doubles, full_scale: float = FULL_SCALE) -> None:
    """Add a block of (samples, channels) to a tally, which may lack the last row, and zero its faulty samples.

    A sample is clipped from the third in a row at `full_scale`, the most that its encoding can hold.
    """
    _tally(block, tally, full_scale)


@compiled
def _tally(block: Floats, tally: Doubles, full_scale: float) -> None:
    for channel in range(block.shape[1]):
        peak, energy, total, run = np.float32(0), 0.0, 0.0, 0
        for i in range(block.shape[0]):
            size = abs(block[i, channel])
            if size < np.float32(full_scale):
                run = 0
            elif is_sound(size):
                run += 1
                tally[CLIPPED, channel] += run >= _CLIPPED_RUN
            else:
                tally[FAULTY, channel] += 1
                block[i, channel] = 0
                continue
            peak = max(peak, size)
            energy += size * size
            total += block[i, channel]
        tally[PEAK, channel] = max(tally[PEAK, channel], peak)
        tally[ENERGY, channel] += energy
        if tally.shape[0] > SUM:
            tally[SUM, channel] += total
