"""Takes a DC offset out of a stream."""

import numpy as np

from ..core.arrays import TINY, Doubles, Floats
from ..core.compiler import compiled
from .prediction import offset_of

MEMORY_S = 0.5  # which costs 0.004 dB at 10 Hz


@compiled
def _remove(block: Floats, follow: float, offsets: Doubles) -> None:
    for channel in range(block.shape[1]):
        offset = offsets[channel]
        for i in range(block.shape[0]):
            x = np.float64(block[i, channel])
            block[i, channel] = x - offset
            offset = (1 - follow) * offset + (follow * x + TINY)
        offsets[channel] = offset


class DcBlocker:
    """It starts from the first block's offset, so that is no step."""

    def __init__(self, sample_rate: float) -> None:
        self._memory = MEMORY_S * sample_rate
        self._offsets = np.zeros(0)
        self._samples = 0

    def remove(self, block: Floats) -> None:
        """Change contiguous (samples, channels) in place."""
        if not self._samples:
            self._offsets = offset_of(block)
        self._samples += len(block)
        _remove(block, 1 / min(self._samples + 1, self._memory), self._offsets)
