"""Fractional-octave bands on the base-ten centres of IEC 61260-1, summed from a spectrum of their own."""

import functools
import math

import numpy as np

from ..buffers.frame_cutter import FrameCutter
from ..core.arrays import Doubles, Floats
from ..core.compiler import compiled
from ..filters.prediction import offset_of
from ..filters.weighting import Weighting, weighting_gain
from ..transforms.stft import power_kernel
from ..transforms.welch import energy_window, largest_size, power_sum
from .band_power import BandPower

FRACTIONS = (1, 2, 3, 6, 12, 24)
LOWEST_HZ = 20.0
FAST_S = 0.125
_OCTAVE = 10**0.3
_BINS_A_BAND = 4.5  # a Hann lobe is four wide
_MAX_POINTS = 1 << 21
_NOMINAL = np.array([1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8])


def check_fraction(fraction: int) -> int:
    if fraction not in FRACTIONS:
        raise ValueError(f"fraction must be one of {', '.join(map(str, FRACTIONS))}, not {fraction!r}")
    return fraction


class Bands:
    """From the band that holds 20 Hz to the last whose centre is below half the sample rate."""

    def __init__(self, sample_rate: float, fraction: int) -> None:
        check_fraction(fraction)
        shift = 0.5 if fraction % 2 == 0 else 0.0  # even fractions have an edge, not a centre, at 1 kHz
        first, last = (fraction * math.log(hz / 1000, _OCTAVE) - shift for hz in (LOWEST_HZ, sample_rate / 2))
        steps = np.arange(round(first), math.floor(last) + 1) + shift
        self.sample_rate = sample_rate
        self.centres_hz = 1000 * _OCTAVE ** (steps / fraction)
        self.edges_hz = 1000 * _OCTAVE ** (np.append(steps - 0.5, steps[-1] + 0.5) / fraction)
        tenths = np.rint(10 * np.log10(self.centres_hz)).astype(int)
        named = _NOMINAL[tenths % 10] * 10.0 ** (tenths // 10) if fraction in (1, 3) else self.centres_hz
        self.nominal_hz = [float(f"{hz:.3g}") for hz in named]
        self.points = largest_size(_MAX_POINTS, _BINS_A_BAND * sample_rate / (self.edges_hz[1] - self.edges_hz[0]))

    def split(self, power: Doubles) -> Doubles:
        """Return the power below the bands, in each, and above them. A bin on an edge is shared by its width."""
        return self._split(np.asarray(power), "Z")

    def of_samples(self, samples: Floats, weights: Doubles, weighting: Weighting = "Z") -> tuple[Doubles, int]:
        """Return `split` of the weighted sum of the channels, and the size of FFT that the samples allowed."""
        size = largest_size(len(samples), self.points)
        total, frames = power_sum(samples, energy_window("hann", size, dtype="f"), max(1, size // 4))
        power = np.dot(weights / frames, total) if len(total) > 1 else total[0] * (weights[0] / frames)
        return self._split(power, weighting), size

    def of_latest(self, samples: Floats, weights: Doubles, weighting: Weighting = "Z") -> tuple[Doubles, int]:
        """The same, but each band is of as few of the last samples as resolve it, and at least `FAST_S` of them."""
        least = round(FAST_S * self.sample_rate)
        split, longest = self.of_samples(samples[-max(least, self.points) :], weights, weighting)
        size = longest // 2
        while 2 * size > least:
            resolved = np.r_[False, np.diff(self.edges_hz) * size >= _BINS_A_BAND * self.sample_rate, True]
            split[resolved] = self.of_samples(samples[-max(least, size) :], weights, weighting)[0][resolved]
            size //= 2
        return split, longest

    def _split(self, power: Doubles, weighting: Weighting) -> Doubles:
        edges_hz = np.concatenate([[0], self.edges_hz, [math.inf]])
        sums = BandPower(edges_hz, self.sample_rate, _bin_gains(weighting, self.sample_rate, power.size))
        return np.asarray(sums.of(power[None])[0])


@functools.lru_cache(maxsize=12)
def _bin_gains(weighting: Weighting, sample_rate: float, bins: int) -> Doubles:
    return np.asarray(weighting_gain(weighting, np.linspace(0, sample_rate / 2, bins)))


@compiled
def _centre(block: Floats, offsets: Floats, out: Floats, energies: Doubles) -> None:
    """Take each channel's offset off, and add up the energy that it had before."""
    for channel in range(block.shape[1]):
        energy, offset = 0.0, offsets[channel]
        for i in range(block.shape[0]):
            sample = block[i, channel]
            energy += np.float64(sample) * np.float64(sample)
            out[i, channel] = sample - offset
        energies[channel] += energy


@compiled
def _add_frames(power: Floats, total: Doubles) -> None:
    for frame in range(len(power)):
        bins = power[frame]
        for k in range(total.size):
            total[k] += bins[k]


class WholeBands:
    """Bands of a whole stream. Frames run past both its ends, so they add up to its power exactly.

    Beyond each end it is held at its DC offset, since a step there would show in every band.
    """

    def __init__(self, bands: Bands, channels: int) -> None:
        self._bands, self._size, self._hop = bands, bands.points, bands.points // 4
        self._kernel = power_kernel(np.asarray(energy_window("hann", self._size), np.float64))
        self._cutter = FrameCutter(self._size, self._hop, channels)
        self._offsets: Floats | None = None  # at the start, once a frame's worth has come. The frames are without them.
        self._total = np.zeros((channels, self._size // 2 + 1))
        self._energy = np.zeros(channels)
        self._samples = 0

    def add(self, samples: Floats) -> None:
        samples = np.ascontiguousarray(samples, np.float32)
        if self._offsets is not None:
            self._transform(self._centred(samples, self._offsets))
        elif len(samples) >= self._cutter.samples_wanted:
            self._begin(np.concatenate([self._cutter.pending(), samples]))
        else:
            self._cutter.cut(samples)

    def finish(self, weights: Doubles) -> Doubles:
        last = self._cutter.pending()
        if self._offsets is None:
            last = self._begin(last)
        self._transform(np.tile(offset_of(last).astype(np.float32), (self._size, 1)))
        power = weights @ self._total / (self._samples / self._hop)
        power[[0, -1]] *= 2  # the kernel quarters these two, which stand for half a bin
        split = self._bands.split(power)
        split[0] = max(0.0, 2 * weights @ self._energy / self._samples - split[1:].sum())
        return split

    def _begin(self, samples: Floats) -> Floats:
        self._offsets = offset_of(samples[: self._size]).astype(np.float32)
        self._cutter.reset()
        self._cutter.cut(np.zeros((3 * self._hop, self._offsets.size), np.float32))
        self._transform(centred := self._centred(samples, self._offsets))
        return centred

    def _centred(self, samples: Floats, offsets: Floats) -> Floats:
        """Count the samples and their energy, and return them less the offsets."""
        self._samples += len(samples)
        _centre(samples, offsets, out := np.empty_like(samples), self._energy)
        return out

    def _transform(self, samples: Floats) -> None:
        frames, signals = self._cutter.cut(samples)
        power = np.empty((frames, self._total.shape[1]), np.float32)
        for signal, total in zip(signals, self._total, strict=True) if frames else ():
            self._kernel(signal, self._hop, power)
            _add_frames(power, total)
