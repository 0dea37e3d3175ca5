"""The activity detector. It tells speech and music from machines and weather by their spectral flux."""

import math
from collections import deque

import numpy as np

from ..core.arrays import Floats
from ..core.compiler import compiled, inlined
from ..core.vector import float_bits, float_from_bits
from .frames import HOP_S, LONG_S
from .parameters import Parameters

RELEASE = 10 ** (-HOP_S / 10)  # of a level that is held: a decibel a second

_BAND_CELLS = 16  # 12 Hz, or 1.2%
_REGION_BANDS = 32  # a change of a whole region's level is no change of shape
_FIRST_CELL = round(90 * LONG_S)
_REGIONS = 6  # up to 3.8 kHz
_APART = 4  # frames so far apart do not overlap


@inlined
def _band_power(cells: Floats, first: int) -> float:
    total = 0.0
    for cell in range(first, min(first + _BAND_CELLS, cells.size)):
        total += cells[np.uintp(cell)]
    return total


@compiled
def _flux(cells: Floats, flux_db: float, levels_db: Floats, scratch: Floats) -> tuple[float, int]:
    """Replace an earlier frame's (regions, bands) of levels. Return the power, and how many bands have changed."""
    highest, power, changed = float_bits(0.0), 0.0, 0
    for cell in range(cells.size):
        highest = max(highest, float_bits(cells[cell]))
    round_off = 1e-6 * float_from_bits(highest) + 1e-20  # far under a clean tone, nothing else changes
    for region in range(len(levels_db)):
        mean_db = 0.0
        for band in range(_REGION_BANDS):
            own = _band_power(cells, _FIRST_CELL + (region * _REGION_BANDS + band) * _BAND_CELLS)
            level_db = 10 * math.log10(np.float32(own + round_off))
            scratch[band], levels_db[region, band] = level_db - levels_db[region, band], level_db
            power, mean_db = power + own, mean_db + scratch[band] / _REGION_BANDS
        for band in range(_REGION_BANDS):
            changed += abs(scratch[band] - mean_db) > flux_db
    for first in range(_FIRST_CELL + levels_db.size * _BAND_CELLS, cells.size, _BAND_CELLS):
        power += _band_power(cells, first)
    return power, changed


class ActivityDetector:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._power = 0.0
        self._levels_db: deque[Floats] = deque()  # of the last frames, the oldest first
        self._scratch = np.empty(_REGION_BANDS, np.float32)
        self._changed: deque[bool] = deque(maxlen=parameters.activity_frames)

    @property
    def is_active(self) -> bool:
        """Whether tones have lately kept coming and going. One onset alone changes eight frames: not enough."""
        return 3 * self._changed.count(True) > max(len(self._changed), self._parameters.activity_frames // 2)

    @property
    def has_changed(self) -> bool:
        """Whether the last frame differs so from the one that ended where it begins."""
        return bool(self._changed) and self._changed[-1]

    @property
    def rival_power(self) -> float:
        """The power of any speech or music, held. In the first seconds, all that is heard may be such."""
        is_known = len(self._changed) >= self._parameters.activity_frames // 4
        return 0.0 if is_known and not self.is_active else self._power

    def add(self, cells: Floats) -> None:
        """Take a long frame."""
        regions = min(_REGIONS, (cells.size - _FIRST_CELL) // (_BAND_CELLS * _REGION_BANDS))
        has_earlier = len(self._levels_db) == _APART
        levels_db = self._levels_db.popleft() if has_earlier else np.zeros((regions, _REGION_BANDS), np.float32)
        power, changed = _flux(cells, self._parameters.flux_db, levels_db, self._scratch)
        self._power = max(self._power * RELEASE, power)
        self._levels_db.append(levels_db)
        if has_earlier:
            self._changed.append(changed > self._parameters.active_share * levels_db.size)
