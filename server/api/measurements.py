"""Routes that measure the recent samples when asked, so that they cost nothing otherwise."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import AfterValidator, Field

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.filters.weighting import Weighting
from hertzfall.dsp.measure import pitch as pitches
from hertzfall.dsp.measure import scope as scopes
from hertzfall.dsp.measure.bands import Bands, check_fraction
from hertzfall.dsp.measure.transfer import LEAST_SAMPLES
from hertzfall.dsp.measure.true_peak import TruePeak
from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS
from hertzfall.dsp.transforms.stft import check_fft_size

from .. import measurements as figures
from ..errors import UserError
from ..number_text import json_object
from ..pipeline.worker import TAPE_S
from ..stream.view import Band, Selection
from .common import Audio, Measurement, TheStation, problems, recent_audio
from .throttle import in_turn

MAX_SCOPE_S = 2
_MOST_TRACES = 8

router = APIRouter(tags=["measurements"], responses=problems(404, 422, 503))

Seconds = Annotated[float, Field(gt=0, le=TAPE_S, description="How much of the latest audio to measure.")]


async def _answer(audio: Audio, measure: Callable[[Floats, Doubles], dict[str, Any]], **fields: Any) -> Response:
    """Give `measure` the chosen channels and their weights, off the event loop."""

    def render() -> Response:
        used = audio.weights > 0
        answer = {**audio.fields, **measure(audio.samples()[:, used], audio.weights[used]), **fields}
        arrays = {name: answer.pop(name) for name, value in list(answer.items()) if isinstance(value, np.ndarray)}
        return Response(json_object(answer, **arrays), media_type="application/json")

    return await in_turn(render)


class BandsQuery(Selection):
    fraction: Annotated[int, AfterValidator(check_fraction)] = Field(
        3, description="Bands to an octave: 1, 2, 3, 6, 12 or 24."
    )
    seconds: Seconds = 3
    weighting: Weighting = "Z"


class BandLevels(Measurement):
    fraction: int
    weighting: Weighting
    seconds: float = Field(description="How much was measured: more than asked for, if the bands are narrow.")
    settled: bool = Field(description="False until there is enough audio to resolve the lowest bands.")
    bands: list[figures.BandLevel]
    total_db: float = Field(description="Of the bands and of all below and above them.")


@router.get("/bands", response_model=BandLevels)
async def bands(station: TheStation, query: Annotated[BandsQuery, Query()]) -> Response:
    """Octave and fractional-octave bands."""
    audio = await recent_audio(station, query, query.seconds)
    plan = Bands(audio.sample_rate, query.fraction)
    audio = audio._replace(length=max(audio.length, plan.points))

    def measure(samples: Floats, weights: Doubles) -> dict[str, Any]:
        split, size = plan.of_samples(samples, weights, query.weighting)
        return {
            "seconds": len(samples) / audio.sample_rate,
            "settled": size == plan.points,
            "bands": [band.model_dump() for band in figures.band_levels(plan, split)],
            "total_db": round(level_db(split.sum()), 3),
        }

    return await _answer(audio, measure, fraction=query.fraction, weighting=query.weighting)


class DistortionQuery(Band):
    seconds: Seconds = 3


class Distortion(figures.DistortionFigures, Measurement):
    pass


@router.get("/distortion", response_model=Distortion)
async def distortion(station: TheStation, query: Annotated[DistortionQuery, Query()]) -> Response:
    """Harmonics, THD, THD+N, SINAD, SNR and SFDR of a test tone, from 20 Hz up unless told."""
    audio = await recent_audio(station, query, query.seconds)
    band = figures.DISTORTION_FROM_HZ if query.fmin is None else query.fmin, query.fmax or math.inf
    return await _answer(
        audio,
        lambda samples, weights: figures.distortion_figures(samples, audio.sample_rate, weights, *band).model_dump(),
    )


class Pitch(figures.PitchFigures, Measurement):
    pass


@router.get("/pitch", response_model=Pitch)
async def pitch(station: TheStation, query: Annotated[Selection, Query()]) -> Response:
    """The fundamental of the last sixth of a second, from 25 Hz to 5 kHz."""
    audio = await recent_audio(station, query, pitches.FRAME_S)
    return await _answer(
        audio,
        lambda samples, weights: figures.pitch_figures(
            pitches.find_pitch(samples, audio.sample_rate, weights)
        ).model_dump(),
    )


class TransferQuery(Selection):
    reference: int = Field(1, ge=1, le=MAX_CHANNELS)
    channel: int = Field(2, ge=1, le=MAX_CHANNELS)
    seconds: Seconds = 4
    fft_size: Annotated[int, AfterValidator(check_fft_size)] = Field(
        8192, description="At most a quarter of the audio."
    )
    compensate: bool = Field(True, description="Take the delay out of the phase.")


class Transfer(figures.TransferFigures, Measurement):
    pass


@router.get("/transfer", response_model=Transfer)
async def transfer(station: TheStation, query: Annotated[TransferQuery, Query()]) -> Response:
    """From the reference channel to another: magnitude, phase, coherence, impulse response and delay."""
    audio = await recent_audio(station, query, query.seconds, LEAST_SAMPLES)
    pair = query.reference, query.channel
    audio.layout.spectrum_index(query.reference)
    if query.reference == query.channel:
        raise UserError("channel and reference must differ")
    gain = audio.layout.scale.ratio(*pair)
    return await _answer(
        audio._replace(weights=np.ones(audio.layout.channels)),
        lambda samples, _: figures.transfer_figures(
            samples, audio.sample_rate, *pair, gain, query.fft_size, query.compensate
        ),
        unit="dB",
    )


class ScopeQuery(Selection):
    span_s: float = Field(0.01, ge=1e-6, le=MAX_SCOPE_S, description="The time across the picture.")
    columns: int = Field(1000, ge=2, le=8192)
    trigger: scopes.Trigger = "rising"
    level: float = Field(0, ge=-1e6, le=1e6, description="The trigger's, with full scale as 1.")


class Scope(Measurement):
    triggered: bool
    start_s: float = Field(description="The first column's time, counted from the trigger.")
    step_s: float
    first_sample_s: float = Field(description="The time of the first sample in the picture.")
    sample_rate: int
    low: list[list[float]] = Field(description="For each channel (up to 8), each column's lowest value.")
    high: list[list[float]]
    peak_dbfs: float
    true_peak_dbfs: float


@router.get("/scope", response_model=Scope)
async def scope(station: TheStation, query: Annotated[ScopeQuery, Query()]) -> Response:
    """The latest waveform, triggered, and band-limited between the samples."""
    audio = await recent_audio(station, query, query.span_s + min(0.5, max(query.span_s, 0.06)))
    rate = audio.sample_rate

    def measure(samples: Floats, _: Doubles) -> dict[str, Any]:
        samples, meter = np.ascontiguousarray(samples[:, :_MOST_TRACES]), TruePeak(min(samples.shape[1], _MOST_TRACES))
        meter.add(samples)
        sweep = scopes.sweep(samples, query.span_s * rate, query.columns, query.trigger, query.level)
        start_s = -scopes.BEFORE_TRIGGER * query.span_s
        return {
            "triggered": sweep.triggered,
            "start_s": start_s,
            "step_s": sweep.step / rate,
            "first_sample_s": start_s + -sweep.start % 1 / rate,
            "low": sweep.low,
            "high": sweep.high,
            "peak_dbfs": round(level_db(float(np.abs(samples).max()) ** 2), 3),
            "true_peak_dbfs": round(level_db(meter.peaks.max() ** 2), 3),
        }

    return await _answer(
        audio._replace(length=audio.length + 2 * scopes.MARGIN), measure, sample_rate=rate, unit="full scale"
    )
