"""The pitch of the last seconds, step by step."""

from pydantic import Field

from hertzfall.dsp.measure import pitch

from ..model.selection import Selection
from ..model.status import Reading
from .declaration import Audio, Fields, Measurement, Seconds

_STEP_S = 0.12


class PitchTrackQuery(Selection):
    seconds: Seconds = 10


class PitchTrack(Reading):
    step_s: float
    frequencies_hz: list[float | None] = Field(description="The last is of now. Null where there was no clear pitch.")


def _measure(audio: Audio, query: PitchTrackQuery) -> Fields:
    samples, weights = audio.chosen(query.channel)
    size, step = round(pitch.FRAME_S * audio.sample_rate), round(_STEP_S * audio.sample_rate)
    ends = reversed(range(len(samples), size - 1, -step))
    found = [pitch.find_pitch(samples[end - size : end], audio.sample_rate, weights) for end in ends]
    frequencies_hz = [round(each.frequency_hz, 3) if each else None for each in found]
    return {"step_s": step / audio.sample_rate, "frequencies_hz": frequencies_hz}


PITCH_TRACK = Measurement(
    name="pitch-track",
    summary="The fundamental over the last seconds.",
    query=PitchTrackQuery,
    result=PitchTrack,
    samples_wanted=lambda query, rate: round(query.seconds * rate),
    compute=_measure,
    cost_s=0.1,
    whole=None,
)
