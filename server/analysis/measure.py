"""The measurements of a whole input: levels and bands of all of it, and the rest from its first minute."""

from typing import Any

import numpy as np

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.measure import pitch
from hertzfall.dsp.measure.bands import Bands, WholeBands
from hertzfall.dsp.measure.transfer import LEAST_SAMPLES

from .. import measurements as figures
from ..calibration import Scale
from ..errors import UserError
from ..pipeline.meters import Meters

EXCERPT_S = 60
_MOST_EXCERPT_VALUES = 1 << 23
_MOST_TRANSFER_SAMPLES = 1 << 20
_TRANSFER_POINTS = 8192


class WholeMeasurements:
    """Takes the channels that are analysed. A transfer function's reference is added as a last column."""

    def __init__(self, sample_rate: int, scale: Scale, fraction: int, reference: tuple[int, float] | None) -> None:
        """`reference` is that channel's number, and the gain in power from its scale to the analysed one's."""
        self._sample_rate, self._scale, self._reference = sample_rate, scale, reference
        self._channels = len(scale.offsets_db)
        self._meters = Meters(sample_rate, scale)
        self._bands = Bands(sample_rate, fraction)
        self._whole_bands = WholeBands(self._bands, self._channels)
        self._excerpt: list[Floats] = []
        self._room = min(EXCERPT_S * sample_rate, _MOST_EXCERPT_VALUES // self._channels)

    def add(self, samples: Floats) -> None:
        analysed = np.ascontiguousarray(samples[:, : self._channels])
        self._meters.add(analysed)
        self._whole_bands.add(analysed)
        if self._room > 0:
            self._excerpt.append(samples[: self._room])
            self._room -= len(samples)

    def finish(self) -> dict[str, Any]:
        rate, weights, excerpt = self._sample_rate, self._scale.weights("mix"), np.concatenate(self._excerpt)
        analysed = excerpt[:, : self._channels]
        levels = self._meters.read("mix", 1)
        result = {
            "levels": {name: value for name, value in levels.items() if "window" not in name},
            "bands": [
                band.model_dump() for band in figures.band_levels(self._bands, self._whole_bands.finish(weights))
            ],
            "distortion": figures.distortion_figures(analysed, rate, weights).model_dump(),
            "pitch": figures.pitch_figures(_median_pitch(analysed, rate, weights)).model_dump(),
        }
        if self._reference is not None:
            if len(excerpt) < LEAST_SAMPLES:
                raise UserError(f"a transfer function needs at least {LEAST_SAMPLES} samples")
            number, gain = self._reference
            transfer = figures.transfer_figures(excerpt[:_MOST_TRANSFER_SAMPLES], rate, 2, 1, gain, _TRANSFER_POINTS)
            lists = {name: value.astype(float).round(8).tolist() for name, value in transfer.items() if np.ndim(value)}
            result["transfer"] = {**transfer, **lists, "reference": number}
        return result


def _median_pitch(samples: Floats, sample_rate: int, weights: Doubles) -> pitch.Pitch | None:
    """A stray frame of noise does not make a pitch: a tenth of them must have one."""
    frames = np.array_split(samples, max(1, len(samples) // round(pitch.FRAME_S * sample_rate)))
    found = sorted(filter(None, (pitch.find_pitch(frame, sample_rate, weights) for frame in frames)))
    return found[len(found) // 2] if 10 * len(found) >= len(frames) else None
