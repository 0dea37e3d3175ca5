"""Spectra packed into a byte a cell for storage, and merged again by maximum or by mean power."""

import numpy as np

from ..core.arrays import Bytes, Doubles, Floats, Indices
from ..core.compiler import compiled

STEP_DB = 0.5  # every level lies on this one lattice, so a maximum of maxima adds no further error
_POWERS = (10 ** (-STEP_DB * np.arange(256) / 10)).astype(np.float32)


def pack(levels_db: Floats) -> tuple[float, bytes]:
    """Return the top level, and each cell's steps below it as its difference from the cell before, which compresses."""
    steps = np.rint(levels_db / STEP_DB)
    top = steps.max()
    below = np.minimum(top - steps, 255).astype(np.uint8)
    below[1:] -= below[:-1].copy()
    return float(top * STEP_DB), below.tobytes()


@compiled
def _merge(packed: Bytes, gains: Doubles, spans: Indices, powers: Floats, out: Floats, add: bool) -> None:
    for row in range(packed.shape[0]):
        gain = np.float32(gains[row])
        for target in range(spans[row, 0], spans[row, 1]):
            line, below = out[target], 0
            for cell in range(packed.shape[1]):
                below = (below + packed[row, cell]) & 255
                power = gain * powers[np.uintp(below)]
                line[cell] = line[cell] + power if add else power if power > line[cell] else line[cell]


def merge(packed: Bytes, tops_db: Doubles, weights: Doubles | None, spans: Indices, out: Floats) -> None:
    """Raise rows `spans[i, 0]` to `spans[i, 1]` of `out` to packed row i's power, or with `weights` add it."""
    gains = 10 ** (tops_db / 10) * (1.0 if weights is None else weights)
    _merge(packed, gains, spans, _POWERS, out, weights is not None)
