"""The A, C and Z frequency weightings of IEC 61672-1, as formulas and as filters."""

from typing import Any, Literal

import numpy as np

from ..core.arrays import Doubles

Weighting = Literal["A", "C", "Z"]

FIR_TAPS = 7
_F1, _F2, _F3, _F4 = 20.598997, 107.65265, 737.86223, 12194.217  # the poles, in Hz


def _shape(weighting: str, hz: Any) -> Any:
    square = np.square(hz, dtype=np.float64)
    c = (square * _F4**2 / ((square + _F1**2) * (square + _F4**2))) ** 2
    return c * square**2 / ((square + _F2**2) * (square + _F3**2)) if weighting == "A" else c


def weighting_gain(weighting: Weighting, frequency_hz: Any) -> Any:
    """Return the gain in power, which is 1 at 1 kHz."""
    if weighting == "Z":
        return np.ones_like(frequency_hz, np.float64)
    return _shape(weighting, frequency_hz) / _shape(weighting, 1000.0)


def weighting_filters(sample_rate: float) -> Doubles:
    """Return the coefficients of one chain, whose middle gives C and whose end gives A.

    They are: the first half of a symmetric FIR, the poles p4, p1, p2 and p3, and A's gain. The chain is
    FIR / (1 - p4/z)² × (1 - 1/z)² / (1 - p1/z)², then gain × (1 - 1/z)² / ((1 - p2/z)(1 - p3/z)).
    The bilinear transform would be 15 dB low at 20 kHz, so the top pole is matched instead and the FIR is fitted
    by least squares to what remains.
    """
    top = np.exp(-2 * np.pi * _F4 / sample_rate)
    lows = np.array([(sample_rate - np.pi * hz) / (sample_rate + np.pi * hz) for hz in (_F1, _F2, _F3)])
    hz = np.linspace(0, sample_rate / 2, 2049)[1:]
    delay = np.exp(-2j * np.pi * hz / sample_rate)
    recursive = np.abs(((1 - delay) / ((1 - top * delay) * (1 - lows[0] * delay))) ** 2)
    cosines = np.cos(2 * np.pi * np.outer(hz / sample_rate, np.arange(FIR_TAPS // 2, -1, -1))) * [2, 2, 2, 1]
    relative = cosines * (recursive / np.sqrt(weighting_gain("C", hz)))[:, None]
    care = np.where(hz <= 10_000, 1.0, np.where(hz <= 20_000, 0.2, 0.002))
    fir = np.linalg.lstsq(relative * care[:, None], care, rcond=None)[0]
    reference_hz = min(1000.0, sample_rate / 8)
    turn = np.exp(-2j * np.pi * reference_hz / sample_rate)
    extra = abs((1 - turn) ** 2 / ((1 - lows[1] * turn) * (1 - lows[2] * turn)))
    gain = np.sqrt(weighting_gain("A", reference_hz) / weighting_gain("C", reference_hz)) / extra
    return np.concatenate([fir, [top], lows, [gain]])
