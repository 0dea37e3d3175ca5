"""What is worked out from kept impulse responses when someone asks: the curves, their average, and the exports."""

import math
import statistics
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, Field

from hertzfall.dsp.room.decay_map import decay_map
from hertzfall.dsp.room.impulse import Impulse
from hertzfall.dsp.room.response import frequency_response, log_frequencies
from hertzfall.dsp.room.sweep import LEVEL_DB

from ..common.errors import UserError
from ..listening.encoding import encoded
from ..model.calibration import EVERY_CHANNEL, Corrections
from .model import OctaveFigures, ResponseOptions, RoomFigures, RoomMeasurement
from .players import SignalName, signal_samples

SWEEP_SAMPLE_RATE = 48_000
FIGURES = ("edt_s", "t20_s", "t30_s", "c50_db", "c80_db")

_POINTS_AN_OCTAVE = 48
_EARLY_S = (-0.005, 0.1)  # of the impulse response, which is given sample by sample
_ENVELOPE_POINTS = 1000
_MIN_PICTURE_S = 0.3


class RoomResponse(BaseModel):
    unit: str = Field(description="dB against what was played. If calibrated, the dB SPL of a tone at -12 dBFS.")
    smoothing: int
    window_ms: float | None
    microphone: str | None = Field(description="The response file that was taken out.")
    frequencies_hz: list[float]
    magnitude_db: list[float]


class EarlyImpulse(BaseModel):
    start_s: float = Field(description="The time of the first value, counted from the direct sound.")
    values: list[float] = Field(description="One for each sample, up to 0.1 s, with the peak as 1.")
    envelope_step_s: float
    envelope_db: list[float] = Field(description="The peak of each step from the direct sound on, under the highest.")


class DecayPicture(BaseModel):
    frequencies_hz: list[float]
    times_s: list[float]
    levels_db: list[list[int]] = Field(description="A row for each time, under the highest.")


class RoomResult(RoomResponse, RoomFigures):
    impulse: EarlyImpulse | None
    decay: DecayPicture | None


class RoomAverage(RoomResponse):
    """The mean of the responses' powers, and of the figures that all have."""

    names: list[str]
    bands: list[OctaveFigures]


def response_of(measurement: RoomMeasurement, options: ResponseOptions) -> RoomResponse:
    _, impulse, calibration = measurement
    hz = levels_db = np.zeros(0)
    microphone = calibration.response if options.corrected else None
    if impulse is not None:
        hz, window_s = (
            log_frequencies(impulse.sample_rate, _POINTS_AN_OCTAVE),
            options.window_ms and options.window_ms / 1000,
        )
        levels_db = frequency_response(impulse, hz, options.smoothing, window_s)
        if microphone is not None:
            levels_db -= Corrections(layers=({EVERY_CHANNEL: calibration},)).response_db(1, hz)
    offset_db = calibration.offset_db
    return RoomResponse(
        unit="dB" if offset_db is None else "dB SPL",
        smoothing=options.smoothing,
        window_ms=options.window_ms,
        microphone=microphone.name if microphone else None,
        frequencies_hz=hz.round(3).tolist(),
        magnitude_db=(levels_db + (0 if offset_db is None else offset_db + LEVEL_DB)).round(2).tolist(),
    )


def result_of(measurement: RoomMeasurement, options: ResponseOptions) -> RoomResult:
    figures, impulse, _ = measurement
    return RoomResult(
        **dict(figures),
        **dict(response_of(measurement, options)),
        impulse=_early(impulse) if impulse else None,
        decay=_decay(impulse, figures) if impulse else None,
    )


def average_of(measurements: Sequence[RoomMeasurement], options: ResponseOptions) -> RoomAverage:
    responses = [response_of(each, options) for each in measurements]
    if len({each.unit for each in responses}) > 1:
        raise UserError("calibrated and uncalibrated measurements cannot be averaged")
    shortest = min(responses, key=lambda each: len(each.frequencies_hz))
    levels_db = np.array([each.magnitude_db[: len(shortest.frequencies_hz)] for each in responses])
    return RoomAverage(
        **dict(shortest) | {"magnitude_db": (10 * np.log10(np.mean(10 ** (levels_db / 10), axis=0))).round(2).tolist()},
        names=[each.figures.name for each in measurements],
        bands=[_mean_figures(bands) for bands in zip(*(each.figures.bands for each in measurements), strict=True)],
    )


def response_text(response: RoomResponse, title: str) -> str:
    """Return it as Room EQ Wizard and its like import it: comments after `*`, then hertz and decibels."""
    window = f", window {response.window_ms:g} ms" if response.window_ms else ""
    comments = [f"Hertzfall: {title}", f"1/{response.smoothing} octave{window}", f"Hz, {response.unit}"]
    points = zip(response.frequencies_hz, response.magnitude_db, strict=True)
    return "".join([*(f"* {each}\n" for each in comments), *(f"{hz:.3f} {db:.2f}\n" for hz, db in points)])


def impulse_wav(impulse: Impulse) -> bytes:
    return encoded(impulse.samples.astype(np.float32)[:, None], impulse.sample_rate)[0]


def signal_wav(name: SignalName) -> bytes:
    """It has 16 bits, which every player takes. The dither also keeps those awake that mute on digital silence."""
    samples = signal_samples(name, SWEEP_SAMPLE_RATE)
    dither = np.random.default_rng(0).triangular(-1, 0, 1, len(samples))
    return encoded((np.rint(samples * 32_768 + dither) / 32_768).astype(np.float32)[:, None], SWEEP_SAMPLE_RATE)[0]


def _mean_figures(bands: Sequence[OctaveFigures]) -> OctaveFigures:
    columns = {name: [getattr(band, name) for band in bands] for name in FIGURES}
    means = {name: round(statistics.fmean(values), 3) for name, values in columns.items() if None not in values}
    reason = next((band.reason for band in bands if band.reason), None)
    return OctaveFigures.model_validate({"centre_hz": bands[0].centre_hz, "reason": reason, **means})


def _early(impulse: Impulse) -> EarlyImpulse:
    rate, scaled = impulse.sample_rate, impulse.samples / np.abs(impulse.samples).max()
    start, stop = (max(0, impulse.zero + round(each * rate)) for each in _EARLY_S)
    later = np.abs(scaled[impulse.zero :])
    step = math.ceil(len(later) / _ENVELOPE_POINTS)
    peaks = np.maximum.reduceat(later, np.arange(0, len(later), step))
    return EarlyImpulse(
        start_s=(start - impulse.zero) / rate,
        values=scaled[start:stop].round(4).tolist(),
        envelope_step_s=step / rate,
        envelope_db=(20 * np.log10(np.maximum(peaks, 1e-10))).round(1).tolist(),
    )


def _decay(impulse: Impulse, figures: RoomFigures) -> DecayPicture:
    """It is as long as the slowest octave takes to fall 60 dB."""
    slowest_s = max((band.t30_s or band.t20_s or band.edt_s or 0 for band in figures.bands), default=0)
    found = decay_map(impulse, max(_MIN_PICTURE_S, min(slowest_s, impulse.duration_s)))
    return DecayPicture(
        frequencies_hz=found.frequencies_hz.round(2).tolist(),
        times_s=found.times_s.round(5).tolist(),
        levels_db=np.rint(found.levels_db).astype(int).tolist(),
    )
