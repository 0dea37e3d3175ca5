"""The zeros of a weighting filter, apart from its poles.

Zeros need no earlier result, so they run on vectors. That leaves the loop over the poles, which must go sample by
sample, few enough values to keep in registers.
"""

import numpy as np

from ..core.arrays import TINY, Doubles, Floats
from ..core.compiler import inlined
from ..core.vector import LANES, broadcast, load, scaled, store

RUN = 512  # samples at a time, so that they stay in the processor's nearest cache
LINE = RUN + LANES  # the room that `feed_forward` needs, for up to `LANES` taps


@inlined
def feed_forward(block: Floats, channel: int, taps: Doubles, past: Doubles, line: Doubles) -> None:
    """Put a channel of up to `RUN` samples through (1 - 1/z)² and then the taps, into the start of `line`.

    `past` carries the last two samples, and then the differences that the taps still need. Differences come first
    because they are exact, so poles near DC have no rounding of an offset to amplify.
    """
    count, kept = block.shape[0], taps.size - 1
    for i in range(kept):
        line[i] = past[2 + i]
    x1, x2 = past[0], past[1]
    for i in range(count):
        x = np.float64(block[np.uintp(i), np.uintp(channel)])
        line[np.uintp(kept + i)] = (x - x1) - (x1 - x2)
        x1, x2 = x, x1
    past[0], past[1] = x1, x2
    for i in range(kept):
        past[2 + i] = line[count + i]
    for at in range(0, count, LANES):
        total = broadcast(TINY)
        for tap in range(taps.size):
            total = total + scaled(load(line, at + kept - tap), taps[np.uintp(tap)])
        store(line, at, total)
