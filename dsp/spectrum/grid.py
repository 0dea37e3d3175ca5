"""Spectra redrawn on a linear, log or mel axis, without lowering any tone."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..core.arrays import Doubles, Floats, Indices
from ..core.compiler import compiled, inlined
from ..transforms.checks import check_choice

Axis = Literal["linear", "log", "mel"]

LOG_FMIN_HZ = 20.0
_DEFAULT_CELLS = 1024
_WARPS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "linear": (lambda hz: hz, lambda x: x),
    "log": (np.log, np.exp),
    "mel": (lambda hz: np.log1p(hz / 700), lambda x: 700 * np.expm1(x)),
}


@inlined
def _slope(before: float, after: float) -> float:
    return 2 * before * after / (before + after) if before * after > 0 else 0.0


@inlined
def _between(levels: Floats, position: float) -> float:
    """Interpolate by a monotone cubic, which is smooth and never passes its neighbours."""
    last = levels.size - 1
    k = min(int(position), last - 1)
    t, rise = position - k, levels[k + 1] - levels[k]
    m0 = _slope(levels[k] - levels[max(k - 1, 0)], rise)
    m1 = _slope(rise, levels[min(k + 2, last)] - levels[k + 1])
    return float(levels[k] + t * (m0 + t * (3 * rise - 2 * m0 - m1 + t * (m0 + m1 - 2 * rise))))


@compiled
def _redraw(levels: Floats, edges: Indices, centres: Doubles, out: Floats) -> None:
    for row in range(levels.shape[0]):
        source = levels[row]
        for cell in range(centres.size):
            first, stop = np.uintp(edges[cell]), np.uintp(edges[cell + 1])
            if first == stop:
                out[row, cell] = _between(source, centres[cell])
                continue
            highest = source[first]
            for k in range(first, stop):
                highest = max(highest, source[k])
            out[row, cell] = highest


class FrequencyGrid:
    """Equal cells along an axis. A cell shows the highest bin in it, or if it has none, a smooth curve.

    A linear axis without `cells` gives the bins from `fmin` to `fmax` as they are.
    `held` says which bins the spectra will have, if not all; it must reach past both ends of the band.
    """

    def __init__(
        self,
        sample_rate: float,
        fft_size: int,
        cells: int | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        axis: Axis = "linear",
        held: range | None = None,
    ) -> None:
        check_choice("axis", axis, Axis)
        self.axis = axis
        bin_hz, nyquist_hz = sample_rate / fft_size, sample_rate / 2
        self.fmax = nyquist_hz if fmax is None else min(fmax, nyquist_hz)
        self.fmin = fmin or (min(LOG_FMIN_HZ, self.fmax / 10) if axis == "log" else 0.0)
        if not 0 <= self.fmin < self.fmax:
            limit = "half the sample rate" if self.fmax == nyquist_hz else "fmax"
            raise ValueError(f"fmin must be below {limit}, {self.fmax:g} Hz, not {self.fmin:g}")
        held = held or range(fft_size // 2 + 1)
        self._bins = len(held)
        first, stop = math.ceil(self.fmin / bin_hz), math.floor(self.fmax / bin_hz) + 1
        self._band: slice | None = None
        self.frequencies_hz: Doubles
        self.edges_hz: Doubles = np.zeros(0)  # of the cells, if it has any
        self.widest_hz = math.inf
        if cells is None and axis == "linear":
            self._band = slice(first, stop) if first < stop else slice(first - 1, first + 1)
            self.frequencies_hz = np.arange(self._band.start, self._band.stop) * bin_hz
            return
        warp, unwarp = _WARPS[axis]
        marks_hz = unwarp(np.linspace(warp(self.fmin), warp(self.fmax), 2 * (cells or _DEFAULT_CELLS) + 1))
        self.frequencies_hz, self.edges_hz = marks_hz[1::2], marks_hz[::2].copy()
        self._centres = self.frequencies_hz / bin_hz - held.start
        self.widest_hz = float(marks_hz[-1] - marks_hz[-3])
        self._edges = np.clip(np.ceil(marks_hz[::2] / bin_hz), first, stop).astype(np.int32)
        self._edges[[0, -1]] = first, stop
        self._edges -= held.start

    def redraw(self, levels_db: Floats) -> Floats:
        """Turn contiguous float32 (rows, N/2 + 1) into (rows, cells)."""
        if levels_db.shape[1:] != (self._bins,):
            raise ValueError(f"levels must have the shape (rows, {self._bins}), not {levels_db.shape}")
        if self._band is not None:
            return levels_db[:, self._band]
        out = np.empty((len(levels_db), self._centres.size), np.float32)
        _redraw(levels_db, self._edges, self._centres, out)
        return out
