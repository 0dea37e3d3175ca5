"""The recorder's longer frames, which are kept until the rows that they are centred on are made."""

import math

import numpy as np

from hertzfall.dsp import Stft
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.spectrum.low_band import LowBand, mixed_power
from hertzfall.dsp.spectrum.resolutions import Resolutions

from .stretch import QUICK_S, SLOT_S, Stretch

_KEPT_S = 2.0
_NEAR_S = QUICK_S / 4  # the quick frames' hop, so that no long frame falls between two rows


class _Size:
    """Hann frames that overlap by three quarters."""

    def __init__(self, band: LowBand, size: int, bins: int) -> None:
        self._band, self._stft = band, Stft(size, size // 4)
        self._hop_s = self._stft.hop / band.sample_rate
        self._power = np.zeros((0, bins), np.float32)
        self._next = 0  # where on the band's tape the next frame begins
        self._last_s = 0.0  # the centre of the last

    def advance(self, end_s: float, weights: Doubles) -> None:
        """`end_s` is the time of the end of the band's tape."""
        stft, tape = self._stft, self._band.tape
        if tape.written - self._next < stft.fft_size:
            return
        power = mixed_power(stft, tape.last(tape.written - self._next), weights, self._power.shape[1])
        self._power = np.concatenate([self._power[-math.ceil(_KEPT_S / self._hop_s) :], power])
        self._next += len(power) * stft.hop
        self._last_s = end_s - (tape.written - self._next + stft.hop - stft.fft_size / 2) / self._band.sample_rate

    def centred_in(self, start_s: float, end_s: float) -> Floats:
        """Return those frames, or if there is none, the nearest that it has."""
        newest = len(self._power) - 1
        first, last = (newest + (each - self._last_s) / self._hop_s for each in (start_s - _NEAR_S, end_s + _NEAR_S))
        inside = self._power[max(0, math.ceil(first)) : max(0, math.floor(last) + 1)]
        return inside if len(inside) else self._power[max(0, min(newest, round((first + last) / 2))) :][:1]


class Lows:
    """It serves until a gap. Times are in audio heard."""

    def __init__(self, resolutions: Resolutions, channels: int) -> None:
        self._rate = resolutions.sample_rate
        self._band = band = LowBand(resolutions, channels, round(2 * SLOT_S * self._rate))
        self.sizes = [
            _Size(band, size // band.factor, resolutions.low_bins(index))
            for index, size in enumerate(resolutions.sizes[1:], 1)
        ]

    def add(self, stretch: Stretch) -> None:
        self._band.add(stretch.heard.samples)
        for size in self.sizes:
            size.advance(stretch.end_s - self._band.delay / self._rate, stretch.weights)
