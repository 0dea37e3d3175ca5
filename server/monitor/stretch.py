"""Cuts what a source hears into the quarter seconds in which the monitor works, each with the monitor's own frames."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from hertzfall.dsp import SpectrumAnalyser
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.filters.offset import OffsetRemover
from hertzfall.dsp.filters.weighting import Weighting, weighting_gain
from hertzfall.dsp.measure.band_power import BandPower

from ..history.rows import TIERS_S
from ..pipeline.batch import Heard

SLOT_S = TIERS_S[0]
QUICK_S = 4096 / 48_000
HANN_BINS = 1.5  # its noise bandwidth
_LEAST_S = 0.06  # of a stretch, so that a clock that slips back does not make a run of tiny ones


def frame_size(sample_rate: int, seconds: float) -> int:
    """Return the nearest power of two."""
    return 1 << round(math.log2(sample_rate * seconds))


def band_power(sample_rate: int, size: int, edges_hz: Doubles, weighting: Weighting = "Z") -> BandPower:
    """Return what sums frames of that size into bands."""
    gains = weighting_gain(weighting, np.linspace(0, sample_rate / 2, size // 2 + 1)) / HANN_BINS
    gains[[0, -1]] *= 2  # the end bins come quartered, and hold half
    return BandPower(edges_hz, sample_rate, gains)


class Frames(NamedTuple):
    """Hann frames that overlap by three quarters, in dBFS."""

    power: Floats  # (spectra, frames, bins): the mix, then each channel if there are several
    centres_s: list[float]  # in audio heard


class Stretch:
    """It is valid until the next. Frames of a size are made only if asked for, and go on if asked for each time."""

    def __init__(self, heard: Heard, slot: int, end_s: float, before: "Stretch | None") -> None:
        self.heard, self.slot, self.end_s = heard, slot, end_s
        is_same_scale = before is not None and before.heard.scale is heard.scale
        self.weights: Doubles = before.weights if before and is_same_scale else heard.scale.plain_weights()
        self.seconds = len(heard.samples) / heard.sample_rate
        self._analysers: dict[int, SpectrumAnalyser] = {}
        self._before, self._is_same_scale = before._analysers if before else {}, is_same_scale
        self._frames: dict[int, Frames] = {}

    def frames(self, size: int) -> Frames:
        if size not in self._frames:
            rate, channels = self.heard.sample_rate, self.heard.samples.shape[1]
            analyser = self._before.get(size) or SpectrumAnalyser(rate, size, channels=channels)
            if channels > 1 and not (self._is_same_scale and size in self._before):
                analyser.set_gains(np.ones(channels), self.weights)
            power = analyser.push_channels(self.heard.samples)
            last_s = self.end_s + (analyser.samples_wanted - analyser.hop - size / 2) / rate
            centres_s = [last_s - ago * analyser.hop / rate for ago in range(power.shape[1] - 1, -1, -1)]
            self._analysers[size], self._frames[size] = analyser, Frames(power, centres_s)
        return self._frames[size]

    def release(self) -> None:
        """Let go of all but what the next needs."""
        self.heard, self._frames = self.heard._replace(samples=self.heard.samples[:0].copy()), {}


class Listener(Protocol):
    def hear_piece(self, piece: Heard) -> None:
        """It comes at once, and ends no later than its stretch."""

    def take(self, stretch: Stretch) -> None:
        """It comes when it is full, without its DC offset."""


class Stretches:
    def __init__(self) -> None:
        self._first: Heard | None = None  # of the stretch that is filling
        self._pieces: list[Floats] = []
        self._slot = self._room = 0
        self._time = self._heard_s = 0.0
        self._last: Stretch | None = None
        self._remover: OffsetRemover | None = None
        self._form = (0, 0)

    @property
    def samples_wanted(self) -> int:
        """How many more fill the stretch."""
        return self._room if self._first is not None else round(SLOT_S * self._form[0])

    def hear(self, heard: Heard, listener: Listener) -> None:
        if heard.gap or heard.refiltered or (self._first is not None and self._first.scale is not heard.scale):
            self.flush(listener)
        rate = heard.sample_rate
        while True:
            if self._first is None:
                start = heard.time - len(heard.samples) / rate
                self._first, self._slot = heard, int((start + _LEAST_S) // SLOT_S)
                self._room = round(((self._slot + 1) * SLOT_S - start) * rate)
            if len(heard.samples) <= self._room:
                self._add(heard, listener)
                return
            first, heard = heard.cut(self._room)
            self._add(first, listener)

    def _add(self, piece: Heard, listener: Listener) -> None:
        listener.hear_piece(piece)
        self._pieces.append(piece.samples)
        self._time, self._room = piece.time, self._room - len(piece.samples)
        if self._room <= 0:
            self.flush(listener)

    def flush(self, listener: Listener) -> None:
        first, pieces, self._first, self._pieces = self._first, self._pieces, None, []
        if first is None or not pieces:
            return
        samples = np.concatenate(pieces)
        form, self._form = self._form, (first.sample_rate, samples.shape[1])
        if first.gap or form != self._form:
            self._last = self._remover = None
        if self._remover is None or first.refiltered:
            self._remover = OffsetRemover(first.sample_rate)
        self._remover.remove(samples)
        self._heard_s += len(samples) / first.sample_rate
        self._last = Stretch(first._replace(samples=samples, time=self._time), self._slot, self._heard_s, self._last)
        listener.take(self._last)
        self._last.release()
