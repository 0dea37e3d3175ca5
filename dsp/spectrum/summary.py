"""Boils any number of frames down to a mean spectrum, a maximum and a picture, in a fixed amount of memory."""

import numpy as np

from ..core.arrays import Doubles, Floats
from ..core.compiler import compiled, inlined
from ..core.decibels import to_decibels
from .grid import FrequencyGrid


@inlined
def _gather(frames: Floats, highest: Floats, scratch: Floats, total: Doubles) -> None:
    for k in range(scratch.size):
        scratch[k] = 0
    for f in range(frames.shape[0]):
        frame = frames[f]
        for k in range(highest.size):
            highest[k] = frame[k] if frame[k] > highest[k] else highest[k]
            scratch[k] += frame[k]
    for k in range(total.size):
        total[k] += scratch[k]


@compiled
def gather(frames: Floats, highest: Floats, scratch: Floats, total: Doubles) -> None:
    """Raise `highest` to the frames, and add them to `total` unless that is empty."""
    _gather(frames, highest, scratch, total)


@compiled
def _gather_columns(
    frames: Floats, held: int, each: int, column: Floats, highest: Floats, scratch: Floats, total: Doubles, out: Floats
) -> None:
    """`column` has `held` frames so far. Whenever it has `each`, it moves to the next row of `out`."""
    for row in range(len(out) + 1):
        _gather(frames[max(0, row * each - held) : (row + 1) * each - held], column, scratch, total)
        for k in range(column.size if row < len(out) else 0):
            out[row, k], highest[k], column[k] = column[k], max(highest[k], column[k]), 0


class Summary:
    """Each column of the picture is the maximum over equally many frames. At twice `columns`, pairs are merged."""

    def __init__(self, bins: int, grid: FrequencyGrid, columns: int, expected_frames: int = 0) -> None:
        self.frames_per_column = max(1, expected_frames // columns)
        self._grid = grid
        self._total = np.zeros(bins)
        self._averaged = 0
        self._highest, self._column, self._scratch = np.zeros((3, bins), np.float32)
        self._picture = np.empty((2 * columns, grid.frequencies_hz.size), np.float32)
        self._filled = self._held = 0

    def add(self, frames: Floats, *, to_mean: bool = True) -> None:
        total = self._total if to_mean else self._total[:0]
        self._averaged += len(frames) if to_mean else 0
        while len(frames):
            each = self.frames_per_column
            count = min(len(frames), (len(self._picture) - self._filled) * each - self._held)
            columns = np.empty(((self._held + count) // each, self._column.size), np.float32)
            _gather_columns(
                frames[:count], self._held, each, self._column, self._highest, self._scratch, total, columns
            )
            frames, self._held = frames[count:], (self._held + count) % each
            if len(columns):
                self._keep(columns)

    def add_to_mean(self, frame: Floats) -> None:
        self._total += frame
        self._averaged += 1

    def mean(self) -> Floats:
        return (self._total / self._averaged).astype(np.float32)

    def highest(self) -> Floats:
        return np.maximum(self._highest, self._column)

    def picture_db(self) -> Floats:
        """Return (columns, cells). The last column may stand for fewer frames."""
        whole = self._picture[: self._filled]
        return np.concatenate([whole, self._cells_db(self._column[None])]) if self._held else whole.copy()

    def _cells_db(self, columns: Floats) -> Floats:
        return self._grid.redraw(to_decibels(columns))

    def _keep(self, columns: Floats) -> None:
        self._picture[self._filled : self._filled + len(columns)] = self._cells_db(columns)
        self._filled += len(columns)
        if self._filled == len(self._picture):
            self._filled //= 2
            self._picture[: self._filled] = np.maximum(self._picture[::2], self._picture[1::2])
            self.frames_per_column *= 2
