"""A sound as every JSON output gives it."""

from typing import Any

from pydantic import BaseModel, Field

from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.tones.hints import hint_for
from hertzfall.dsp.tones.sound import Sound


class SoundLine(BaseModel):
    frequency_hz: float
    level_db: float


class BeepPattern(BaseModel):
    on_s: float = Field(description="The length of one beep.")
    off_s: float = Field(description="The silence before the next of its group.")
    period_s: float = Field(description="From one group's start to the next one's.")
    beeps: int = Field(description="In a group.")


class SoundFigures(BaseModel):
    """A family of steady lines that belong together, one line alone, or a beep that repeats."""

    lines: list[SoundLine] = Field(description="Rising in frequency.")
    fundamental_hz: float = Field(description="Of which the lines are multiples. It need not be among them.")
    min_hz: float = Field(description="The lowest that `frequency_hz` has been, as the sound's speed changed.")
    max_hz: float
    audibility_db: float | None = Field(description="Above 0 it can be heard over the noise around it.")
    pattern: BeepPattern | None = Field(description="Null unless it beeps.")
    hint: str = Field(description="A guess at its cause, or empty.")


class Tone(SoundFigures):
    """A sound that is going on."""

    sound_id: str = Field(description="The `id` of its event.")
    frequency_hz: float = Field(description="Of its loudest line.")
    level_db: float
    start: float


def sound_fields(sound: Sound, offset_db: float, *, overall: bool) -> dict[str, Any]:
    """Describe it as it is now, or `overall`: with every line that it has had, each at its mean level."""
    lines = [
        line_fields(line.frequency_hz, line.mean_power if overall else line.power, offset_db)
        for line in sound.lines
        if overall or line.state == "sounding"
    ]
    loudest = max(lines, key=lambda line: line["level_db"])
    lowest_hz, highest_hz = (loudest["frequency_hz"] * speed / sound.fundamental_hz for speed in sound.speeds)
    return {
        **loudest,
        "lines": lines,
        "fundamental_hz": round(sound.fundamental_hz, 3),
        "min_hz": round(min(lowest_hz, loudest["frequency_hz"]), 3),
        "max_hz": round(max(highest_hz, loudest["frequency_hz"]), 3),
        "audibility_db": round(sound.mean_audibility_db if overall else sound.audibility_db, 1) + 0.0,
        "pattern": sound.pattern and {name: round(value, 3) for name, value in sound.pattern._asdict().items()},
        "hint": hint_for(sound),
    }


def line_fields(frequency_hz: float, power: float, offset_db: float) -> dict[str, float]:
    return {"frequency_hz": round(frequency_hz, 3), "level_db": round(level_db(power) + offset_db, 2) + 0.0}
