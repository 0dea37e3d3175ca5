"""The long frames on a coarser axis, on which a machine's line is about as wide at any frequency.

A cell is 0.73 Hz wide up to 1 kHz, and 0.073% of its frequency above. Cells are the same at any sample rate.
"""

import functools
import math
from typing import Any

import numpy as np

from ..core.arrays import Doubles, Floats, Indices
from ..core.compiler import compiled, inlined
from ..core.vector import LANES, Lanes, load, maximum, minimum, store
from .frames import LONG_S

KNEE_HZ = 1000.0
_KNEE = KNEE_HZ * LONG_S  # in cells
KEPT_FRAMES = 32  # 11 s
FIRST_PEAK_CELL = math.ceil(14 * LONG_S)  # 14 Hz: lower, a line is lost in the offset and its drift
MEDIAN_FRAMES = 9  # the most in which a tone of 3 s is still the median
HANN_CORRELATION_BINS = 35 / 18  # so many neighbouring bins of noise vary as one independent bin does
_NEWEST_FIRST = np.array([np.roll(np.arange(KEPT_FRAMES)[::-1], turn) for turn in range(KEPT_FRAMES)], np.int32)


def cell_of(frequency_hz: Any) -> Any:
    """Return the position of a frequency, in cells with a fraction."""
    return np.minimum(frequency_hz, KNEE_HZ) * LONG_S + _KNEE * np.log(np.maximum(frequency_hz, KNEE_HZ) / KNEE_HZ)


def frequency_of(cell: Any) -> Any:
    return np.minimum(cell, _KNEE) / LONG_S * np.exp(np.maximum(cell - _KNEE, 0) / _KNEE)


def cell_width_hz(frequency_hz: Any) -> Any:
    return np.maximum(frequency_hz, KNEE_HZ) / _KNEE


@compiled
def _pool(power: Floats, bins: Indices, shares: Floats, out: Floats) -> None:
    """Each cell's lower edge lies in one of `bins`, of which `shares` belongs to the cell below."""
    for cell in range(out.size):
        first, last = np.uintp(bins[cell]), np.uintp(bins[cell + 1])
        total = power[first] * (np.float32(1) - shares[cell]) + power[last] * shares[cell + 1]
        for k in range(first + np.uintp(1), last):
            total += power[k]
        out[cell] = total


class Cells:
    """The cells of frames with so many bins of that width. It never changes."""

    def __init__(self, bins: int, bin_hz: float) -> None:
        self.count = int(cell_of((bins - 2) * bin_hz)) // LANES * LANES
        self.frequencies_hz: Doubles = frequency_of(np.arange(self.count))
        self.widths_hz: Doubles = cell_width_hz(self.frequencies_hz)
        independent = self.widths_hz * LONG_S / HANN_CORRELATION_BINS + 0.5
        self.median_over_mean = ((1 - 1 / (9 * independent)) ** 3).astype(np.float32)  # of noise (Wilson and Hilferty)
        edges = np.maximum(0, frequency_of(np.arange(self.count + 1) - 0.5) / bin_hz + 0.5)
        self._bins = (edges + 1e-6).astype(np.int32)
        self._shares = np.maximum(0, edges - self._bins).astype(np.float32)

    def pool(self, power: Floats) -> Floats:
        """Return the power in each cell."""
        out = np.empty(self.count, np.float32)
        _pool(power, self._bins, self._shares, out)
        return out


cells_for = functools.lru_cache(maxsize=8)(Cells)


@inlined
def _middle(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return maximum(minimum(a, b), minimum(maximum(a, b), c))


@inlined
def _three_in_order(frames: Floats, rows: Indices, first: int, at: int) -> tuple[Lanes, Lanes, Lanes]:
    a, b, c = load(frames[rows[first]], at), load(frames[rows[first + 1]], at), load(frames[rows[first + 2]], at)
    return minimum(minimum(a, b), c), _middle(a, b, c), maximum(maximum(a, b), c)


@compiled
def _median_of_nine(frames: Floats, rows: Indices, out: Floats) -> None:
    """Sort three threes. The median is the middle one of their highest low, middle middle and lowest high (Paeth)."""
    for at in range(0, out.size, LANES):
        a, b, c = (
            _three_in_order(frames, rows, 0, at),
            _three_in_order(frames, rows, 3, at),
            _three_in_order(frames, rows, 6, at),
        )
        low, high = maximum(maximum(a[0], b[0]), c[0]), minimum(minimum(a[2], b[2]), c[2])
        store(out, at, _middle(low, _middle(a[1], b[1], c[1]), high))


class Spectrogram:
    """The last long frames, in cells."""

    def __init__(self, cells: int) -> None:
        self.frames = np.zeros((KEPT_FRAMES, cells), np.float32)  # a ring
        self.times_s = np.zeros(KEPT_FRAMES)  # of their centres
        self.count = 0  # since the start

    def add(self, frame: Floats, centre_s: float) -> None:
        self.frames[self.count % KEPT_FRAMES], self.times_s[self.count % KEPT_FRAMES] = frame, centre_s
        self.count += 1

    @property
    def newest_first(self) -> Indices:
        """The rows of `frames` that are filled."""
        return _NEWEST_FIRST[self.count % KEPT_FRAMES, : self.count]

    def median(self) -> Floats:
        """Return each cell's median over the last frames. What passes is gone from it, and what stays is left."""
        rows, out = self.newest_first, np.empty(self.frames.shape[1], np.float32)
        _median_of_nine(self.frames, rows if rows.size >= MEDIAN_FRAMES else np.resize(rows, MEDIAN_FRAMES), out)
        return out
