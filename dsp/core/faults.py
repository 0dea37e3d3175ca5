"""What counts as a faulty or clipped sample, and a block's levels."""

import numpy as np

from .arrays import Doubles, Floats
from .compiler import compiled, inlined

PEAK, ENERGY, CLIPPED, FAULTY = range(4)  # the rows of a tally, which has a column for each channel

# Room for unscaled 32-bit integers, while power stays within float32.
_LARGEST_SAMPLE = np.float32(2.0**32)
_FULL_SCALE = np.float32(32767 / 32768)
_CLIPPED_RUN = 3


@inlined
def is_sound(sample: float) -> bool:
    """Return False for NaN, infinity and values that no audio has."""
    return bool(abs(sample) <= _LARGEST_SAMPLE)


@compiled
def tally_block(block: Floats, tally: Doubles) -> None:
    """Add a block of (samples, channels) to a tally, and zero its faulty samples.

    A sample is clipped from the third in a row at full scale.
    """
    for channel in range(block.shape[1]):
        peak, energy, run = np.float32(0), 0.0, 0
        for i in range(block.shape[0]):
            size = abs(block[i, channel])
            if size < _FULL_SCALE:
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
        tally[PEAK, channel] = max(tally[PEAK, channel], peak)
        tally[ENERGY, channel] += energy
