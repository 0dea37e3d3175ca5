"""The kernel that the service runs: window, FFT and power in one call, on the vector `stages`."""

import numpy as np

from ..core.arrays import Doubles, Floats, aligned_zeros
from ..core.compiler import compiled, inlined
from ..core.vector import LANES, imag, lane_shuffle, real, store
from . import stages
from .stages import BLOCK, ROW, bins_at, transform, untangled

MIN_SIZE = 2 * stages.MIN_POINTS

_backwards = lane_shuffle(lambda lane: 15 - lane)


@inlined
def _square(work: Floats, rows: int, tables: Floats, out: Floats) -> None:
    m, above = rows * LANES, bins_at(work, 0, 0)
    for q in range(8):
        for block in range(rows // LANES):
            k = q * rows + block * LANES
            low, high, above = untangled(work, rows, q, block, above, tables)
            store(out, k, real(low) * real(low) + imag(low) * imag(low))
            power = real(high) * real(high) + imag(high) * imag(high)
            store(out, m - k - 15, _backwards(power, power))
    x, y = work[ROW], work[ROW + LANES]
    out[m // 2] = np.float32(4) * (x * x + y * y)
    out[0] *= np.float32(0.25)
    out[m] *= np.float32(0.25)


@compiled
def _power_frames(samples: Floats, hop: int, out: Floats, plan: Floats) -> None:
    n = 2 * (out.shape[1] - 1)
    rows, work = n // ROW, plan[n:]
    tables = work[rows // LANES * BLOCK :]
    for frame in range(out.shape[0]):
        transform(samples, frame * hop, rows, plan, 8 * ROW, tables, work)
        _square(work, rows, tables, out[frame])


class VectorPower:
    """Writes |DFT(window × frame)|² for bins 0 to N/2 into each row of `out`, the two end bins quartered.

    Frame f starts at `samples[f * hop]`. Both arrays must be contiguous and long enough: nothing is checked.
    An instance holds its work buffer, so it serves one thread at a time.
    """

    def __init__(self, window: Doubles) -> None:
        points = window.size // 2
        parts = [stages.make_window_table(0.5 * window), np.zeros(stages.work_size(points)), stages.make_tables(points)]
        self._plan = aligned_zeros(sum(part.size for part in parts))
        np.concatenate(parts, out=self._plan, casting="same_kind")

    def __call__(self, samples: Floats, hop: int, out: Floats) -> None:
        _power_frames(samples, hop, out, self._plan)
