"""Octave and fractional-octave bands."""

from collections.abc import Callable
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.filters.prediction import without_offset
from hertzfall.dsp.filters.weighting import Weighting
from hertzfall.dsp.measure.bands import FAST_S, Bands, WholeBands, check_fraction

from ..model.calibration import LevelScale
from ..model.selection import Selection
from ..model.status import Reading
from .declaration import Audio, Fields, Measurement, Seconds, WholeMeasurement, ratio_db


class BandLevel(BaseModel):
    centre_hz: float = Field(description="The exact centre.")
    nominal_hz: float = Field(description="The name that it goes by.")
    level_db: float


def band_levels(bands: Bands, split: Doubles) -> list[BandLevel]:
    rows = zip(bands.centres_hz, bands.nominal_hz, split[1:-1], strict=True)
    return [BandLevel(centre_hz=round(hz, 4), nominal_hz=name, level_db=ratio_db(power)) for hz, name, power in rows]


class BandsQuery(Selection):
    fraction: Annotated[int, AfterValidator(check_fraction)] = Field(
        3, description="Bands to an octave: 1, 2, 3, 6, 12 or 24."
    )
    seconds: Seconds = 3
    weighting: Weighting = "Z"
    fast: bool = Field(False, description="In place of `seconds`: for each band, the least time that resolves it.")


class BandLevels(Reading):
    fraction: int
    weighting: Weighting
    seconds: float = Field(description="How much was measured: more than asked for, if the bands are narrow.")
    settled: bool = Field(description="False until there is enough audio to resolve the lowest bands.")
    bands: list[BandLevel]
    total_db: float = Field(description="Of the bands and of all below and above them, but for a DC offset.")


def _samples_wanted(query: BandsQuery, sample_rate: int) -> int:
    return max(
        round((FAST_S if query.fast else query.seconds) * sample_rate), Bands(sample_rate, query.fraction).points
    )


def _measure(audio: Audio, query: BandsQuery) -> Fields:
    bands = Bands(audio.sample_rate, query.fraction)
    samples, weights = audio.chosen(query.channel)
    of_samples = bands.of_latest if query.fast else bands.of_samples
    split, size = of_samples(without_offset(samples), weights, query.weighting)
    return {
        "seconds": len(audio.samples) / audio.sample_rate,
        "settled": size == bands.points,
        "bands": [band.model_dump() for band in band_levels(bands, split)],
        "total_db": round(level_db(split.sum()), 3),
        "fraction": query.fraction,
        "weighting": query.weighting,
    }


class _OfAllSamples(WholeMeasurement[BandsQuery]):
    def __init__(
        self, compute: Callable[[Audio, BandsQuery], Fields], query: BandsQuery, sample_rate: int, scale: LevelScale
    ) -> None:
        self._bands, self._weights = Bands(sample_rate, query.fraction), scale.weights(query.channel)
        self._sums = WholeBands(self._bands, self._weights.size)

    def add(self, samples: Floats) -> None:
        self._sums.add(samples)

    def finish(self, start: Audio) -> list[Fields]:
        return [band.model_dump() for band in band_levels(self._bands, self._sums.finish(self._weights))]


BANDS = Measurement(
    name="bands",
    summary="Octave and fractional-octave bands.",
    query=BandsQuery,
    result=BandLevels,
    samples_wanted=_samples_wanted,
    compute=_measure,
    cost_s=0.02,
    whole=_OfAllSamples,
)
