"""The activity detector. It tells speech and music from machines and weather by their spectral flux."""

from collections import deque

import numpy as np

from ..core.arrays import Floats
from .frames import HOP_S, LONG_S
from .parameters import Parameters

RELEASE = 10 ** (-HOP_S / 10)  # of a level that is held: a decibel a second

_BAND_CELLS = 16  # 12 Hz, or 1.2%
_REGION_BANDS = 32  # a change of a whole region's level is no change of shape
_FIRST_CELL = round(90 * LONG_S)
_ONES = np.ones(_BAND_CELLS, np.float32)
_REGIONS = 6  # up to 3.8 kHz


class ActivityDetector:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._power = 0.0
        self._levels_db: deque[Floats] = deque(maxlen=5)  # the first frame and the last do not overlap
        self._changed: deque[bool] = deque(maxlen=parameters.activity_frames)

    @property
    def is_active(self) -> bool:
        """Whether tones have lately kept coming and going. One onset alone changes eight frames: not enough."""
        return 3 * sum(self._changed) > max(len(self._changed), self._parameters.activity_frames // 2)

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
        self._power = max(self._power * RELEASE, float(cells[_FIRST_CELL:].sum()))
        region = _BAND_CELLS * _REGION_BANDS
        regions = min(_REGIONS, (cells.size - _FIRST_CELL) // region)
        bands = (cells[_FIRST_CELL:][: regions * region].reshape(-1, _BAND_CELLS) @ _ONES).reshape(regions, -1)
        round_off = np.float32(1e-6 * cells.max() + 1e-20)  # far under a clean tone, nothing else changes
        self._levels_db.append(10 * np.log10(bands + round_off))
        if len(self._levels_db) == self._levels_db.maxlen:
            flux_db = self._levels_db[-1] - self._levels_db[0]
            flux_db -= flux_db.sum(axis=1, keepdims=True) / _REGION_BANDS
            changed = np.count_nonzero(np.abs(flux_db) > self._parameters.flux_db)
            self._changed.append(int(changed) > self._parameters.active_share * flux_db.size)
