"""Taps for high-, low- and band-pass filters, and for undoing a measured response."""

import math

import numpy as np

from ..core.arrays import Doubles
from ..transforms.fourier import irfft, rfft, rfftfreq
from ..transforms.windows import make_window

MAX_TAPS = 131_071
STOP_DB = 100
_CORRECTION_S = 0.34  # enough to follow a response down to 10 Hz


def pass_taps(sample_rate: float, low_hz: float | None, high_hz: float | None) -> Doubles:
    """Pass what is above `low_hz` and below `high_hz`, with linear phase. Each edge is 6 dB down.

    The response is flat, or 100 dB down, a quarter of the lower edge's frequency from it; sooner if room is short.
    """
    edges_hz = [edge for edge in (low_hz, high_hz) if edge is not None]
    if not edges_hz or not 0 < edges_hz[0] <= edges_hz[-1] < sample_rate / 2 or low_hz == high_hz:
        raise ValueError(f"the edges must rise, between 0 and half the sample rate, {sample_rate / 2:g} Hz")
    width_hz = min(edges_hz[0] / 2, sample_rate / 2 - edges_hz[-1], (edges_hz[-1] - edges_hz[0]) / 2 or math.inf)
    margin_db = STOP_DB + 4  # Kaiser's formulas for the length and the shape are a little hopeful
    half = math.ceil((margin_db - 7.95) / (2.285 * 2 * math.pi * width_hz / sample_rate) / 2)
    if 2 * half + 1 > MAX_TAPS:
        raise ValueError(f"so narrow a filter needs {2 * half + 1} taps at {sample_rate:g} Hz; the limit is {MAX_TAPS}")
    low, high = 2 * (low_hz or 0) / sample_rate, 2 * high_hz / sample_rate if high_hz else 1.0
    places = np.arange(-half, half + 1)
    window = make_window("kaiser", places.size, symmetric=True, kaiser_beta=0.1102 * (margin_db - 8.7))
    return np.asarray((high * np.sinc(high * places) - low * np.sinc(low * places)) * window)


def correction_taps(sample_rate: float, frequencies_hz: Doubles, response_db: Doubles) -> Doubles:
    """Return a minimum-phase filter that undoes a response, so it adds no delay. Beyond its ends it is held level."""
    taps = 1 << round(math.log2(_CORRECTION_S * sample_rate))
    size = 4 * taps
    hz = np.maximum(rfftfreq(size, 1 / sample_rate), 1e-3)
    nepers = -np.interp(np.log(hz), np.log(frequencies_hz), response_db) * math.log(10) / 20
    cepstrum = irfft(nepers)  # folding it onto positive times gives the least phase for this magnitude
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    fade = np.sin(np.pi / 2 * np.minimum(1, np.linspace(2, 0, taps))) ** 2
    return np.asarray(irfft(np.exp(rfft(cepstrum)))[:taps] * fade)
