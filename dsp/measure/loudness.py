"""Loudness as ITU-R BS.1770 and EBU R128 define it: momentary, short-term, integrated, and its range."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import TINY, Doubles, Floats
from ..core.compiler import compiled

_STEP_S = 0.1
_MOMENTARY_STEPS, _SHORT_TERM_STEPS = 4, 30
_OFFSET_DB = -0.691  # cancels the K-weighting's gain at 1 kHz
_ABSOLUTE_GATE_LUFS = -70.0
_INTEGRATED_GATE_LU, _RANGE_GATE_LU = -10.0, -20.0
_RANGE_PERCENTILES = (0.10, 0.95)
_CLASSES_IN_LU, _CLASSES = 50, 5000

# The analogue filters whose bilinear transforms at 48 kHz are the standard's coefficients.
_SHELF_HZ, _SHELF_Q, _SHELF_DB, _SHELF_MIDDLE = 1681.97445, 0.70717524, 3.99984385, 0.49966677
_HIGH_PASS_HZ, _HIGH_PASS_Q = 38.1354709, 0.50032704

_SURROUND, _LFE = 1.41, 0.0
_LAYOUTS = {  # 5.0, 5.1 and 7.1, in WAV's order
    5: (1, 1, 1, _SURROUND, _SURROUND),
    6: (1, 1, 1, _LFE, _SURROUND, _SURROUND),
    8: (1, 1, 1, _LFE, _SURROUND, _SURROUND, _SURROUND, _SURROUND),
}


class Loudness(NamedTuple):
    """A figure is None until there is enough audio for it, and in silence."""

    momentary_lufs: float | None
    short_term_lufs: float | None
    integrated_lufs: float | None
    range_lu: float | None
    momentary_max_lufs: float | None
    short_term_max_lufs: float | None
    duration_s: float


def k_weighting(sample_rate: float) -> Doubles:
    """Return the shelf's b0, b1, b2, a1, a2, and the high-pass's a1, a2. Its zeros are both at DC."""

    def poles(k: float, q: float) -> tuple[float, list[float]]:
        a0 = 1 + k / q + k * k
        return a0, [2 * (k * k - 1) / a0, (1 - k / q + k * k) / a0]

    shelf = [1.0, 0, 0, 0, 0]
    if sample_rate > 2 * _SHELF_HZ:
        k, high = math.tan(math.pi * _SHELF_HZ / sample_rate), 10 ** (_SHELF_DB / 20)
        middle, (a0, below) = high**_SHELF_MIDDLE * k / _SHELF_Q, poles(k, _SHELF_Q)
        shelf = [(high + middle + k * k) / a0, 2 * (k * k - high) / a0, (high - middle + k * k) / a0, *below]
    return np.array([*shelf, *poles(math.tan(math.pi * _HIGH_PASS_HZ / sample_rate), _HIGH_PASS_Q)[1]])


@compiled
def _add_energy(
    block: Floats, k: Doubles, weights: Doubles, states: Doubles, room: int, step: int, out: Doubles
) -> None:
    """Add the weighted energy of each step to `out`. The first step has `room` samples left."""
    for channel in range(block.shape[1]):
        if weights[channel] == 0:
            continue
        own = states[channel]
        x1, x2, s1, s2, y1, y2 = own[0], own[1], own[2], own[3], own[4], own[5]
        for at in range(out.size):
            energy = 0.0
            for i in range(max(0, room + (at - 1) * step), min(block.shape[0], room + at * step)):
                x = np.float64(block[np.uintp(i), channel])
                s = k[0] * x + k[1] * x1 + k[2] * x2 + TINY - k[4] * s2 - k[3] * s1
                y = (s - s1) - (s1 - s2) + TINY - k[6] * y2 - k[5] * y1
                x1, x2, s1, s2, y1, y2 = x, x1, s, s1, y, y1
                energy += y * y
            out[at] += weights[channel] * energy
        own[0], own[1], own[2], own[3], own[4], own[5] = x1, x2, s1, s2, y1, y2


def _lufs(power: float) -> float | None:
    return _OFFSET_DB + 10 * math.log10(power) if power > 1e-20 else None


class _Blocks:
    """The powers of all blocks over the absolute gate, as a histogram, so that weeks take no more room."""

    def __init__(self) -> None:
        self.highest = 0.0
        self._counts, self._powers = np.zeros(_CLASSES), np.zeros(_CLASSES)

    def add(self, powers: Doubles) -> None:
        self.highest = max(self.highest, float(powers.max(initial=0)))
        over_gate_lu = _OFFSET_DB + 10 * np.log10(powers + TINY) - _ABSOLUTE_GATE_LUFS
        classes = np.minimum(over_gate_lu[over_gate_lu > 0] * _CLASSES_IN_LU, _CLASSES - 1).astype(np.intp)
        np.add.at(self._counts, classes, 1)
        np.add.at(self._powers, classes, powers[over_gate_lu > 0])

    def gated(self, gate_lu: float) -> tuple[Doubles, Doubles]:
        """Return the count and the mean power of each class that is over the gate, which is relative to the mean."""
        counts, powers = self._counts[self._counts > 0], self._powers[self._counts > 0]
        passes = powers / counts > 10 ** (gate_lu / 10) * powers.sum() / max(1, counts.sum())
        return counts[passes], (powers / counts)[passes]


class LoudnessMeter:
    """Takes finite samples in blocks of any length. The channels' powers are summed, each times its weight.

    Unless weights are given they are 1, but that 5, 6 and 8 channels count as 5.0, 5.1 and 7.1.
    """

    def __init__(self, sample_rate: float, channels: int, weights: ArrayLike | None = None) -> None:
        self._weights = np.array(_LAYOUTS.get(channels, [1] * channels) if weights is None else weights, np.float64)
        if self._weights.shape != (channels,) or not sample_rate > 4 * _HIGH_PASS_HZ:
            raise ValueError(f"it needs a weight for each of {channels} channels, and an audio sample rate")
        self._sample_rate, self._step = sample_rate, round(_STEP_S * sample_rate)
        self._coefficients, self._states = k_weighting(sample_rate), np.zeros((channels, 6))
        self.reset()

    def reset(self) -> None:
        self._samples, self._unfinished = 0, 0.0
        self._recent: Doubles = np.zeros(0)  # the powers of the last steps
        self._momentary, self._short_term = _Blocks(), _Blocks()

    def add(self, samples: ArrayLike) -> None:
        """Take (samples, channels), or (samples,) of one channel."""
        block = np.ascontiguousarray(samples, np.float32)
        block = block[:, None] if block.ndim == 1 else block
        if block.shape[1:] != self._weights.shape:
            raise ValueError(f"samples must have {len(self._weights)} channel(s), not the shape {block.shape}")
        begun = self._samples % self._step
        energies = np.zeros((begun + len(block)) // self._step + 1)
        energies[0] = self._unfinished
        _add_energy(block, self._coefficients, self._weights, self._states, self._step - begun, self._step, energies)
        self._samples, self._unfinished = self._samples + len(block), float(energies[-1])
        if fresh := len(energies) - 1:
            steps = np.concatenate([self._recent, energies[:-1] / self._step])
            for blocks, length in ((self._momentary, _MOMENTARY_STEPS), (self._short_term, _SHORT_TERM_STEPS)):
                if len(steps) >= length:
                    blocks.add(np.convolve(steps, np.full(length, 1 / length), "valid")[-fresh:])
            self._recent = steps[-_SHORT_TERM_STEPS:]

    def read(self) -> Loudness:
        momentary, short_term = (
            _lufs(float(self._recent[-length:].mean())) if len(self._recent) >= length else None
            for length in (_MOMENTARY_STEPS, _SHORT_TERM_STEPS)
        )
        counts, powers = self._momentary.gated(_INTEGRATED_GATE_LU)
        integrated = _lufs(float(np.sum(counts * powers) / max(1, counts.sum())))
        highest = _lufs(self._momentary.highest), _lufs(self._short_term.highest)
        return Loudness(momentary, short_term, integrated, self._range(), *highest, self._samples / self._sample_rate)

    def _range(self) -> float | None:
        counts, powers = self._short_term.gated(_RANGE_GATE_LU)
        if not len(counts):
            return None
        nearest_ranks = np.floor(np.multiply(_RANGE_PERCENTILES, counts.sum()) + 0.5)
        low, high = powers[np.searchsorted(np.cumsum(counts), nearest_ranks)]
        return 10 * math.log10(high / low)
