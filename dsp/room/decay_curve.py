"""Schroeder's backward integral of a squared impulse response, cut where the decay meets the noise (Lundeby)."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles

# Lundeby's choices, each from the middle of the range that he gives.
_NOISE_SHARE = 0.1  # the least of the response, at its end, that counts as noise
_BLOCKS_IN_10_DB = 5
_NOISE_AFTER_DB = 10.0  # of further decay beyond the crossing
_FIT_DB = (7.5, 27.5)  # over the noise
_ROUNDS = 5
_FLOOR = 1e-14  # of the peak: a response with no noise is taken to have this much
_MIN_FLAT_S, _FLAT_UNDER_DB, _FLAT_FALL_DB = 0.5, 25.0, 1.0  # a floor: so long, so far down, and falling so little


class DecayCurve(NamedTuple):
    energy: Doubles  # still to come at each sample, up to the crossing; the decay beyond it is included

    @property
    def range_db(self) -> float:
        """How far it has fallen where it meets the noise."""
        return 10 * math.log10(self.energy[0] / self.energy[-1])


class _Line(NamedTuple):
    start_db: float
    slope_db: float  # for each sample

    def reaches(self, level_db: float) -> float:
        return (level_db - self.start_db) / self.slope_db


def until_first_floor(energy: Doubles, block: int, sample_rate: int) -> Doubles:
    """Cut the squared response once it has stopped falling for as long as it had lasted.

    Lundeby reads the noise at the end. But a codec's noise, or a bump, may lie higher than that and end sooner,
    and would then count as decay.
    """
    count = len(energy) // block
    blocks = energy[: count * block].reshape(count, block).mean(axis=1)
    for start in range(int(blocks.argmax()) + 1, count):
        half = math.ceil(max(start, _MIN_FLAT_S * sample_rate / block) / 2)
        if start + 2 * half > count:
            break
        first, second = blocks[start : start + 2 * half].reshape(2, half).mean(axis=1)
        if first < blocks.max() / 10 ** (_FLAT_UNDER_DB / 10) and second > first / 10 ** (_FLAT_FALL_DB / 10):
            return energy[: (start + 2 * half) * block]
    return energy


def decay_curve(energy: Doubles, block: int) -> DecayCurve | None:
    """Take the squared response from time zero, and the samples of a first block.

    Return None if no decay stands out of the noise. The noise's mean is subtracted before the integration (Chu),
    or it would lengthen every decay.
    """
    last_tenth, floor = round((1 - _NOISE_SHARE) * len(energy)), _FLOOR * float(energy.max())
    noise = max(float(energy[last_tenth:].mean()), floor)
    line = None
    while line is None and block:  # a very short decay falls within one block
        line, block = _fit(energy, block, noise, (10.0, math.inf)), block // 4
    if line is None:
        return None
    for _ in range(_ROUNDS):
        noise_from = round(line.reaches(10 * math.log10(noise) - _NOISE_AFTER_DB))
        noise = max(float(energy[max(0, min(last_tenth, noise_from)) :].mean()), floor)
        block = max(1, round(-10 / line.slope_db / _BLOCKS_IN_10_DB))
        line = _fit(energy, block, noise, _FIT_DB) or line
    crossing = int(np.clip(line.reaches(10 * math.log10(noise)), 2, len(energy)))
    beyond = 10 ** ((line.start_db + line.slope_db * crossing) / 10) / (-line.slope_db * math.log(10) / 10)
    to_come = np.cumsum(energy[:crossing][::-1] - noise)[::-1] + beyond
    return DecayCurve(np.maximum(to_come, max(beyond, floor)))


def _fit(energy: Doubles, block: int, noise: float, over_noise_db: tuple[float, float]) -> _Line | None:
    """Fit the blocks' levels after their peak, while they are between two heights over the noise."""
    count = len(energy) // block
    if count < 2:
        return None
    levels_db = 10 * np.log10(np.maximum(energy[: count * block].reshape(count, block).mean(axis=1), noise / 100))
    low_db, high_db = (10 * math.log10(noise) + each for each in over_noise_db)
    peak = int(levels_db.argmax())
    stop = peak + int(np.argmax(np.append(levels_db[peak:], -np.inf) < low_db))
    start = peak + int(np.argmax(levels_db[peak:] <= high_db))
    if stop - start < 3:
        return None
    slope_db, start_db = np.polyfit((np.arange(start, stop) + 0.5) * block, levels_db[start:stop], 1)
    return _Line(float(start_db), float(slope_db)) if slope_db < 0 else None
