"""Recursive filters, for where a linear-phase one would take too long to answer."""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import TINY, Doubles
from ..core.compiler import compiled

STOP_DB = 50  # half an octave outside the band
_MAX_ORDER = 18


@compiled
def _run(sections: Doubles, state: Doubles, samples: Doubles) -> None:
    for channel in range(samples.shape[1]):
        for i in range(samples.shape[0]):
            x = samples[i, channel]
            for s in range(sections.shape[0]):
                y = sections[s, 0] * x + state[channel, s, 0]
                state[channel, s, 0] = sections[s, 1] * x - sections[s, 3] * y + state[channel, s, 1]
                state[channel, s, 1] = sections[s, 2] * x - sections[s, 4] * y + TINY
                x = y
            samples[i, channel] = x


class BandFilter:
    """Butterworth, 3 dB down at each edge, and of the least order that gives `STOP_DB`. None is no edge."""

    def __init__(self, sample_rate: float, low_hz: float | None, high_hz: float | None, channels: int) -> None:
        self._sections = np.array(_design(sample_rate, low_hz, high_hz)).reshape(-1, 5)
        self._state = np.zeros((channels, len(self._sections), 2))

    def process(self, samples: Doubles) -> Doubles:
        """Take (samples, channels)."""
        out = np.array(samples, np.float64, order="C")
        _run(self._sections, self._state, out)
        return out


def _design(rate: float, low_hz: float | None, high_hz: float | None) -> list[list[float]]:
    """Return b0, b1, b2, a1, a2 for each section, by the bilinear transform s = (z - 1) / (z + 1)."""

    def warped(hz: float) -> float:
        return math.tan(math.pi * min(hz / rate, 0.4999))

    if low_hz and high_hz:
        width, centre = warped(high_hz) - warped(low_hz), math.sqrt(warped(low_hz) * warped(high_hz))
        stops = [warped(low_hz / 2**0.5), warped(high_hz * 2**0.5)]
        halves = _prototype(min(abs(stop - centre**2 / stop) / width for stop in stops)) * width / 2
        poles = [half + sign * np.sqrt(half**2 - centre**2) for half in halves for sign in (1, -1)]
        return [_section(pole, [1, 0, -1], (1 + 1j * centre) / (1 - 1j * centre)) for pole in poles]
    if low_hz:
        return [_section(warped(low_hz) / pole, [1, -2, 1], -1) for pole in _prototype(2**0.5)]
    return [_section(warped(high_hz) * pole, [1, 2, 1], 1) for pole in _prototype(2**0.5)] if high_hz else []


def _prototype(stop: float) -> NDArray[np.complex128]:
    """Return one of each pair of poles of a low-pass whose edge is at 1."""
    order = 2 * math.ceil(min(_MAX_ORDER, STOP_DB / (20 * math.log10(max(stop, 1.001)))) / 2)
    return np.asarray(np.exp(1j * np.pi * (0.5 + (2 * np.arange(order // 2) + 1) / (2 * order))))


def _section(pole: complex, zeros: list[int], unity_at: complex) -> list[float]:
    place = (1 + pole) / (1 - pole)
    below = [1.0, -2 * place.real, abs(place) ** 2]
    gain = abs(np.polyval(below, unity_at) / np.polyval(zeros, unity_at))
    return [*(float(gain * each) for each in zeros), *below[1:]]
