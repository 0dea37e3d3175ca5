"""Each measurement of a stretch of samples, in the shape that the API and `analyse --json` both give."""

import math
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import FLOOR_POWER, level_db
from hertzfall.dsp.measure.bands import Bands
from hertzfall.dsp.measure.distortion import NoTone, measure_distortion
from hertzfall.dsp.measure.pitch import Pitch
from hertzfall.dsp.measure.transfer import measure_transfer
from hertzfall.dsp.tones.notes import nearest_note

DISTORTION_FROM_HZ = 20.0


def _db(power: float, over: float = 1.0) -> float:
    return round(level_db(max(power, FLOOR_POWER * over) / over), 3) + 0.0


class BandLevel(BaseModel):
    centre_hz: float = Field(description="The exact centre.")
    nominal_hz: float = Field(description="The name that it goes by.")
    level_db: float


def band_levels(bands: Bands, split: Doubles) -> list[BandLevel]:
    rows = zip(bands.centres_hz, bands.nominal_hz, split[1:-1], strict=True)
    return [BandLevel(centre_hz=round(hz, 4), nominal_hz=name, level_db=_db(power)) for hz, name, power in rows]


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
        fundamental_db=_db(tone),
        thd_db=_db(distortion or resolution, tone),
        thd_percent=100 * math.sqrt((distortion or resolution) / tone),
        thd_n_db=_db(distortion + noise, tone),
        thd_n_percent=100 * math.sqrt((distortion + noise) / tone),
        sinad_db=-_db(distortion + noise, tone + distortion + noise),
        snr_db=-_db(noise, tone),
        sfdr_db=-_db(spur, tone),
        harmonics=[
            Harmonic(order=order, frequency_hz=round(order * hz, 3), level_db=_db(power), relative_db=_db(power, tone))
            for order, power in harmonics.items()
        ],
    )


class PitchFigures(BaseModel):
    """With no clear pitch, `detail` says so and the figures are null."""

    detail: str = ""
    frequency_hz: float | None = None
    note: str | None = None
    cents: float | None = None
    clarity: float | None = Field(None, description="1 for a sound that repeats exactly.")


def pitch_figures(pitch: Pitch | None) -> PitchFigures:
    if pitch is None:
        return PitchFigures(detail="no clear pitch")
    note, cents = nearest_note(pitch.frequency_hz)
    return PitchFigures(
        frequency_hz=round(pitch.frequency_hz, 3),
        note=note,
        cents=round(cents, 1) + 0.0,
        clarity=round(pitch.clarity, 3),
    )


class TransferFigures(BaseModel):
    reference: int
    delay_s: float = Field(description="Positive if the channel is later than the reference.")
    delay_samples: float
    frames: int = Field(description="How many were averaged.")
    frequencies_hz: list[float]
    magnitude_db: list[float]
    phase_deg: list[float]
    coherence: list[float]
    impulse_response: list[float] = Field(description="One value a sample, with the delay taken out.")
    impulse_start_s: float = Field(description="The time of its first value, counted from the delay.")


def transfer_figures(
    samples: Floats, sample_rate: int, reference: int, channel: int, gain: float, points: int, compensate: bool = True
) -> dict[str, Any]:
    """Return the fields of `TransferFigures`, the long ones as arrays. `gain` is in power."""
    result = measure_transfer(samples[:, reference - 1], samples[:, channel - 1], points, compensate)
    return {
        "reference": reference,
        "delay_s": round(result.delay / sample_rate, 10),
        "delay_samples": round(result.delay, 3),
        "frames": result.frames,
        "impulse_start_s": -result.lead / sample_rate,
        "frequencies_hz": np.linspace(0, sample_rate / 2, result.response.size),
        "magnitude_db": to_decibels(np.minimum(gain * np.abs(result.response) ** 2, 1e30)),
        "phase_deg": np.degrees(np.angle(result.response)),
        "coherence": result.coherence,
        "impulse_response": np.clip(math.sqrt(gain) * result.impulse, -1e9, 1e9),
    }
