"""The transfer function from one channel to another."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from hertzfall.dsp import to_decibels
from hertzfall.dsp.measure.transfer import LEAST_SAMPLES, measure_transfer
from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS
from hertzfall.dsp.transforms.stft import check_fft_size

from ..common.errors import UserError
from ..model.selection import Selection, check_has_channel
from ..model.status import Reading
from .declaration import Audio, Fields, Measurement, Seconds, WholeMeasurement

_MOST_WHOLE_SAMPLES = 1 << 20


class TransferQuery(Selection):
    reference: int = Field(1, ge=1, le=MAX_CHANNELS)
    channel: int = Field(2, ge=1, le=MAX_CHANNELS)
    seconds: Seconds = 4
    fft_size: Annotated[int, AfterValidator(check_fft_size)] = Field(
        8192, description="At most a quarter of the audio."
    )
    compensate: bool = Field(True, description="Take the delay out of the phase.")


class Transfer(Reading):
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


def _measure(audio: Audio, query: TransferQuery) -> Fields:
    samples, sample_rate = audio.samples, audio.sample_rate
    check_has_channel(samples.shape[1], query.reference)
    if query.reference == query.channel:
        raise UserError("channel and reference must differ")
    gain = audio.scale.ratio(query.reference, query.channel)
    pair = samples[:, query.reference - 1], samples[:, query.channel - 1]
    result = measure_transfer(*pair, query.fft_size, query.compensate)
    return {
        "unit": "dB",
        "reference": audio.source_channels[query.reference - 1],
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


class _OfTheStart(WholeMeasurement[TransferQuery]):
    def finish(self, start: Audio) -> Any:
        if len(start.samples) < LEAST_SAMPLES:
            raise UserError(f"a transfer function needs at least {LEAST_SAMPLES} samples")
        return super().finish(start._replace(samples=start.samples[:_MOST_WHOLE_SAMPLES]))


TRANSFER = Measurement(
    name="transfer",
    summary="From the reference channel to another: magnitude, phase, coherence, impulse response and delay.",
    query=TransferQuery,
    result=Transfer,
    samples_wanted=lambda query, rate: round(query.seconds * rate),
    compute=_measure,
    cost_s=0.025,
    least_samples=LEAST_SAMPLES,
    whole=_OfTheStart,
    needs_flag="reference",
)
