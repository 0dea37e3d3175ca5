"""The latest samples of a stream, which one thread writes and any thread may copy, with no lock."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.compiler import compiled

_SPARE = 1 / 16  # `last` keeps away from this share of the tape, which the writer may reach during the copy
_STEPS = np.float32(32_768)
_STEP = 1 / _STEPS


@compiled
def _to_sixteen_bits(samples: Floats, out: NDArray[np.int16]) -> bool:
    """Return whether every sample is kept exactly."""
    changed = 0
    for i in range(samples.size):
        scaled = samples[i] / _STEP
        out[i] = np.int16(scaled if -_STEPS <= scaled < _STEPS else np.float32(0))
        changed += out[i] * _STEP != samples[i]
    return changed == 0


def _widen(samples: NDArray[Any], out: Floats) -> None:
    out[:] = samples
    if samples.itemsize == 2:
        out *= _STEP


def capacity_for(samples: int) -> int:
    """Return the capacity at which `Tape.last` can give so many samples."""
    return math.ceil(samples / (1 - _SPARE)) + 1


class Tape:
    """The writer claims its space before copying in, and a reader checks that claim after copying out.

    So a copy never mixes old samples with new ones. Positions count all samples ever written.
    A `thrifty` tape takes half the memory for as long as all its samples have come from 16 bits.
    """

    def __init__(self, capacity: int, channels: int = 1, *, thrifty: bool = False) -> None:
        if capacity < 2 or channels < 1:
            raise ValueError(f"cannot hold {capacity} samples of {channels} channels")
        self.capacity = capacity
        self.written = 0
        self._samples: NDArray[Any] = np.zeros((capacity, channels), np.int16 if thrifty else np.float32)
        self._claimed = 0
        self._unbroken_since = 0

    def write(self, block: Floats) -> None:
        """Copy in (samples, channels)."""
        self._claimed = end = self.written + len(block)
        at = self.written % self.capacity
        while at + len(block) > self.capacity:
            self._store(at, block[: self.capacity - at])
            at, block = 0, block[self.capacity - at :]
        self._store(at, block)
        self.written = end

    def _store(self, at: int, block: Floats) -> None:
        place = self._samples[at : at + len(block)]
        if place.itemsize == 4:
            place[:] = block
            return
        if not (block.flags.carray and block.dtype == np.float32 and block.shape == place.shape):
            block = np.broadcast_to(block, place.shape).astype(np.float32, "C")
        if not _to_sixteen_bits(block.ravel(), place.ravel()):
            wide = np.zeros(self._samples.shape, np.float32)
            _widen(self._samples[: self._claimed], wide[: self._claimed])
            wide[at : at + len(block)] = block
            self._samples = wide

    def mark_gap(self) -> None:
        """Record, as the writer, that samples are missing before the next block."""
        self._unbroken_since = self.written

    def last(self, count: int, end: int | None = None) -> Floats:
        """Return up to `count` samples before `end` (default: now), as far as they are unbroken and still held."""
        end = self.written if end is None else end
        start = max(end - count, self._unbroken_since, self._claimed - int(self.capacity * (1 - _SPARE)))
        out = np.empty((max(0, end - start), self._samples.shape[1]), np.float32)
        return out if self._copy(start, len(out), out) else out[:0]

    def _copy(self, start: int, count: int, out: Floats) -> bool:
        at = start % self.capacity
        fits = min(count, self.capacity - at)
        _widen(self._samples[at : at + fits], out[:fits])
        if fits < count:
            _widen(self._samples[: count - fits], out[fits:count])
        return self._claimed - start <= self.capacity
