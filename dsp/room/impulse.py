"""An impulse response with its time zero, and its octave bands."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles
from ..transforms.fourier import irfft, rfft, rfftfreq
from .deconvolution import padded_size

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
LEAD_S = 0.25  # kept before time zero, where a band-limited response begins

_ONSET = 0.1  # of the peak: 20 dB under it
_NOISE_CREST = 6.0
_FILTER_ORDER = 4  # of the Butterworth prototype; the band-pass has twice as many poles
_RING_OUT_S = 0.5


class Impulse(NamedTuple):
    samples: Doubles
    sample_rate: int
    zero: int  # the sample at which the sound arrives

    @property
    def duration_s(self) -> float:
        """After time zero."""
        return (len(self.samples) - self.zero) / self.sample_rate

    def until(self, time_s: float) -> "Impulse":
        return self._replace(samples=self.samples[: self.zero + round(time_s * self.sample_rate)])


class Octave(NamedTuple):
    centre_hz: int  # nominal
    energy: Doubles  # the filtered response squared, sample for sample
    delay_s: float  # the filter's

    @property
    def width_hz(self) -> float:
        return self.centre_hz / math.sqrt(2)


def time_zero(samples: Doubles, noise: Doubles | None = None) -> int:
    """Return where the squared response first comes within 20 dB of its peak, and stands out of the noise.

    Unless samples of the noise are given, they are the response's last tenth.
    """
    size, noise = np.abs(samples), samples[len(samples) - len(samples) // 10 :] if noise is None else noise
    noise_rms = math.sqrt(np.sum(noise**2) / max(1, len(noise)))
    return int(np.argmax(size >= np.clip(_NOISE_CREST * noise_rms, _ONSET * size.max(), size.max())))


def octaves(impulse: Impulse) -> Iterator[Octave]:
    """Filter it by causal Butterworth filters, in those of `OCTAVES_HZ` that the sample rate holds."""
    rate, count = impulse.sample_rate, len(impulse.samples)
    size = padded_size(count + _RING_OUT_S * rate)
    spectrum, hz = rfft(impulse.samples, size), rfftfreq(size, 1 / rate)
    hz[0] = hz[1] / 1000
    damping = 2 * np.sin(np.pi * (2 * np.arange(_FILTER_ORDER // 2) + 1) / (2 * _FILTER_ORDER))
    for nominal_hz in OCTAVES_HZ:
        centre_hz = 1000 * 2.0 ** round(math.log2(nominal_hz / 1000))
        width_hz = centre_hz / math.sqrt(2)
        if centre_hz * math.sqrt(2) > rate / 2:
            break
        passed = hz < 16 * centre_hz  # beyond that it is over 100 dB down
        s = 1j * (hz[passed] - centre_hz**2 / hz[passed]) / width_hz
        filtered = spectrum[passed] / np.prod([s * (s + each) + 1 for each in damping], axis=0)
        energy = np.square(irfft(filtered, size)[:count], dtype=np.float64)
        yield Octave(nominal_hz, energy, float(damping.sum()) / (math.pi * width_hz))
