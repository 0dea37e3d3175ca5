"""The harmonics and noise of a test tone."""

import math

from pydantic import BaseModel, Field

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.measure.distortion import NoTone, measure_distortion

from ..model.selection import Band
from ..model.status import Reading
from .declaration import Audio, Fields, Measurement, Seconds, ratio_db

DISTORTION_FROM_HZ = 20.0


class Harmonic(BaseModel):
    order: int
    frequency_hz: float
    level_db: float
    relative_db: float = Field(description="Over the fundamental.")


class DistortionFigures(BaseModel):
    """With no clear tone, `detail` says so and the figures are null."""

    detail: str = ""
    fundamental_hz: float | None = None
    fundamental_db: float | None = None
    thd_db: float | None = Field(None, description="Harmonics over fundamental.")
    thd_percent: float | None = None
    thd_n_db: float | None = Field(None, description="Harmonics and noise over fundamental.")
    thd_n_percent: float | None = None
    sinad_db: float | None = Field(None, description="All over harmonics and noise.")
    snr_db: float | None = Field(None, description="Fundamental over noise.")
    sfdr_db: float | None = Field(None, description="Fundamental over the strongest other component.")
    harmonics: list[Harmonic] = Field([], description="Those that stand out of the noise.")


def distortion_figures(
    samples: Floats, sample_rate: int, weights: Doubles, fmin: float = DISTORTION_FROM_HZ, fmax: float = math.inf
) -> DistortionFigures:
    try:
        hz, tone, harmonics, noise, spur, resolution = measure_distortion(samples, sample_rate, weights, fmin, fmax)
    except NoTone as reason:
        return DistortionFigures(detail=str(reason))
    distortion = sum(harmonics.values())
    return DistortionFigures(
        detail="" if harmonics else "no harmonic stands out of the noise, so THD is an upper bound",
        fundamental_hz=round(hz, 4),
        fundamental_db=ratio_db(tone),
        thd_db=ratio_db(distortion or resolution, tone),
        thd_percent=100 * math.sqrt((distortion or resolution) / tone),
        thd_n_db=ratio_db(distortion + noise, tone),
        thd_n_percent=100 * math.sqrt((distortion + noise) / tone),
        sinad_db=-ratio_db(distortion + noise, tone + distortion + noise),
        snr_db=-ratio_db(noise, tone),
        sfdr_db=-ratio_db(spur, tone),
        harmonics=[
            Harmonic(
                order=order,
                frequency_hz=round(order * hz, 3),
                level_db=ratio_db(power),
                relative_db=ratio_db(power, tone),
            )
            for order, power in harmonics.items()
        ],
    )


class DistortionQuery(Band):
    seconds: Seconds = 3


class Distortion(DistortionFigures, Reading):
    pass


def _measure(audio: Audio, query: DistortionQuery) -> Fields:
    samples, weights = audio.chosen(query.channel)
    fmin = DISTORTION_FROM_HZ if query.fmin is None else query.fmin
    return distortion_figures(samples, audio.sample_rate, weights, fmin, query.fmax or math.inf).model_dump()


DISTORTION = Measurement(
    name="distortion",
    summary="Harmonics, THD, THD+N, SINAD, SNR and SFDR of a test tone, from 20 Hz up unless told.",
    query=DistortionQuery,
    result=Distortion,
    samples_wanted=lambda query, rate: round(query.seconds * rate),
    compute=_measure,
    cost_s=0.02,
)
