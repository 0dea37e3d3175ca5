"""The harmonics and noise of a test tone, from a spectrum whose window leaks less than any converter."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles, Floats
from ..transforms.welch import energy_window, largest_size, power_sum

FRAME_S = 1.0
MOST_ORDER = 100
_BETA = 22.0  # side lobes 170 dB down
_LOBE = 8  # bins on either side that hold a tone, wherever it falls between them
_AROUND = 64
_CLEAR_SHARE = 0.5
_STANDS_OUT = 3.5  # times the noise in its lobe, for one frame


class NoTone(ValueError):
    pass


class Distortion(NamedTuple):
    """Powers, with a full-scale sine as 1. `harmonics` maps each order that stands out of the noise to its power."""

    frequency_hz: float
    fundamental: float
    harmonics: dict[int, float]
    noise: float
    worst_spur: float
    resolution: float  # the faintest second harmonic that would have been found


def measure_distortion(samples: Floats, sample_rate: float, weights: Doubles, fmin: float, fmax: float) -> Distortion:
    if len(samples) < 256:
        raise NoTone("no clear tone: too few samples")
    size = largest_size(len(samples), FRAME_S * sample_rate)
    total, frames = power_sum(samples, energy_window("kaiser", size, _BETA), max(1, size // 8))
    power, bin_hz = weights @ total / frames, sample_rate / size
    bins = np.arange(power.size)
    in_band = (bins > _LOBE) & (bins >= fmin / bin_hz) & (bins <= fmax / bin_hz)
    top = int(np.argmax(power * in_band))
    lobe = np.abs(bins - top) <= _LOBE
    if not power[in_band].any() or power[lobe].sum() < _CLEAR_SHARE * power[in_band].sum():
        raise NoTone("no clear tone: nothing holds half of the power")
    if top <= 2 * _LOBE or np.count_nonzero(in_band) < 8 * _LOBE:
        raise NoTone("no clear tone: too few cycles of it, or too narrow a band")
    place = float(bins[lobe] @ power[lobe] / power[lobe].sum())
    centres = [round(order * place) for order in range(1, MOST_ORDER + 1) if order * place <= bins[in_band][-1] + 0.5]
    free = in_band.copy()
    for centre in centres:
        free[max(0, centre - _LOBE) : centre + _LOBE + 1] = False

    def noise_in_lobe(centre: int) -> float:
        near = slice(max(0, centre - _AROUND), centre + _AROUND)
        return float((2 * _LOBE + 1) * np.median(power[near][free[near]])) if free[near].any() else 0.0

    needed = 1 + _STANDS_OUT / max(1.0, len(samples) / size) ** 0.5
    harmonics, rest = {}, power * in_band
    for order, centre in enumerate(centres, 1):
        own = slice(centre - _LOBE, centre + _LOBE + 1)
        floor = noise_in_lobe(centre)
        if order == 1 or power[own].sum() > needed * floor:
            harmonics[order] = float(power[own].sum() - floor)
            rest[own] = floor / (2 * _LOBE + 1)  # the noise goes on under a tone
    others = power * in_band * ~lobe
    spur = int(np.argmax(others))
    fundamental = harmonics.pop(1, 0.0)
    if fundamental <= 0:
        raise NoTone("no clear tone: nothing stands out of the noise")
    worst = float(others[max(0, spur - _LOBE) : spur + _LOBE + 1].sum())
    resolution = (needed - 1) * noise_in_lobe(centres[min(1, len(centres) - 1)])
    return Distortion(place * bin_hz, fundamental, harmonics, float(rest.sum()), worst, resolution)
