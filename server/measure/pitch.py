"""The fundamental of a note."""

from pydantic import BaseModel, Field

from hertzfall.dsp.measure import pitch
from hertzfall.dsp.tones.notes import nearest_note

from ..model.selection import Selection
from ..model.status import Reading
from .declaration import Audio, Fields, Measurement, WholeMeasurement


class PitchFigures(BaseModel):
    """With no clear pitch, `detail` says so and the figures are null."""

    detail: str = ""
    frequency_hz: float | None = None
    note: str | None = None
    cents: float | None = None
    clarity: float | None = Field(None, description="1 for a sound that repeats exactly.")


def pitch_figures(found: pitch.Pitch | None) -> PitchFigures:
    if found is None:
        return PitchFigures(detail="no clear pitch")
    note, cents = nearest_note(found.frequency_hz)
    return PitchFigures(
        frequency_hz=round(found.frequency_hz, 3),
        note=note,
        cents=round(cents, 1) + 0.0,
        clarity=round(found.clarity, 3),
    )


class Pitch(PitchFigures, Reading):
    pass


def _measure(audio: Audio, query: Selection) -> Fields:
    samples, weights = audio.chosen(query.channel)
    return pitch_figures(pitch.find_pitch(samples, audio.sample_rate, weights)).model_dump()


class _OfTheLoudPart(WholeMeasurement[Selection]):
    def finish(self, start: Audio) -> Fields:
        samples, weights = start.chosen(self.query.channel)
        return pitch_figures(pitch.prevailing_pitch(samples, start.sample_rate, weights)).model_dump()


PITCH = Measurement(
    name="pitch",
    summary="The fundamental of the last sixth of a second, from 25 Hz to 5 kHz.",
    query=Selection,
    result=Pitch,
    samples_wanted=lambda _, rate: round(pitch.FRAME_S * rate),
    compute=_measure,
    cost_s=0.003,
    whole=_OfTheLoudPart,
)
