"""The averaged spectra of two channels, and of one with the other."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles
from ..core.decibels import FLOOR_POWER
from ..transforms.welch import energy_window, spectra

_SILENT = 1e-16  # of the reference's strongest bin
_STRETCHES = 12
_FRAMES_AN_AVERAGE = 1.9  # of Hann frames that overlap by three quarters, so many are worth an independent one
_LOWEST_OCTAVE_HZ = 88.0


class Octaves(NamedTuple):
    """Each less what chance adds, with so few averages."""

    gain_db: Doubles
    coherence: Doubles


class CrossSpectra:
    """Of (samples, 2): the reference, and the measured channel."""

    def __init__(self, pair: Doubles, size: int) -> None:
        hop, bins = size // 4, size // 2 + 1
        self.size, self.frames = size, (len(pair) - size) // hop + 1
        frames_a_stretch = math.ceil(self.frames / _STRETCHES)
        self.stretch_samples = frames_a_stretch * hop
        self.stretches = np.zeros((math.ceil(self.frames / frames_a_stretch), bins), complex)  # of `cross`, in turn
        own = np.zeros((2, bins))
        for frame, spectrum in enumerate(spectra(pair, energy_window("hann", size), hop)):
            own += spectrum.real**2 + spectrum.imag**2
            self.stretches[frame // frames_a_stretch] += spectrum[0].conj() * spectrum[1]
        self.cross = self.stretches.sum(axis=0)
        excited = own[0] > _SILENT * own[0].max()
        self.response = np.divide(self.cross, own[0], out=np.zeros_like(self.cross), where=excited)
        self._power_ratio = np.divide(own[1], own[0], out=np.zeros(bins), where=excited)
        explained = np.divide(
            np.abs(self.response) ** 2, self._power_ratio, out=np.zeros(bins), where=self._power_ratio > 0
        )
        self.coherence = np.minimum(explained, 1)

    def true_coherence(self) -> Doubles:
        """Return the coherence less its bias. In one bin it may come out below zero, but means of it are right."""
        chance = min(0.5, _FRAMES_AN_AVERAGE / (self.frames + 0.9))
        return np.asarray((self.coherence - chance) / (1 - chance))

    def octaves(self, sample_rate: float) -> Octaves:
        edges_hz = _LOWEST_OCTAVE_HZ * 2.0 ** np.arange(8)
        edges = np.unique(np.rint(edges_hz / sample_rate * self.size).clip(1, self.size // 2).astype(int))
        edges = edges if edges.size > 1 else np.array([1, self.size // 2])
        coherence = self.true_coherence()
        means = [
            np.add.reduceat(each, edges)[:-1] / np.diff(edges) for each in (coherence * self._power_ratio, coherence)
        ]
        return Octaves(10 * np.log10(np.maximum(means[0], FLOOR_POWER)), np.maximum(means[1], 0))
