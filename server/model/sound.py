"""A sound as every JSON output gives it."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field

from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.sounds.audibility import hearing_threshold_db
from hertzfall.dsp.sounds.cause import Cause, guess_cause
from hertzfall.dsp.sounds.sound import Line, Sound

_MAIN_SOUNDS = 3  # that are shown, of those that may all be one machine


class SoundLine(BaseModel):
    frequency_hz: float
    level_db: float


class BeepPattern(BaseModel):
    on_s: float = Field(description="The length of one beep.")
    off_s: float = Field(description="The silence before the next of its group.")
    period_s: float = Field(description="From one group's start to the next one's.")
    beeps: int = Field(description="In a group.")


class SoundFigures(BaseModel):
    """Steady lines that belong together, one line alone, or a beep that repeats."""

    lines: list[SoundLine] = Field(description="Rising in frequency.")
    fundamental_hz: float = Field(description="Of its loudest line's harmonic series. It need not be among the lines.")
    min_hz: float = Field(description="The lowest that `frequency_hz` has been, as the sound's speed changed.")
    max_hz: float
    audibility_db: float | None = Field(
        description="Above 0 it can be heard over the noise, and where calibrated at all."
    )
    pattern: BeepPattern | None = Field(description="Null unless it beeps.")
    hint: str = Field(description="A guess at its cause, or empty.")
    cause: Cause | None = Field(None, description="The same as a word. Null if there is none, or if two fit.")
    onset_heard: bool | None = Field(None, description="False if it may have been there before its `start`.")


class Tone(SoundFigures):
    """A sound that is going on."""

    sound_id: str = Field(description="The `id` of its event.")
    frequency_hz: float = Field(description="Of its loudest line.")
    level_db: float
    start: float
    minor: bool = Field(False, description="It may be just a weak line of another. The page folds it away.")
    name: str | None = Field(None, description="What the user called it, by `/names`.")


def minor_sounds(most_audible_first: Sequence[SoundFigures]) -> list[bool]:
    """Tell which to fold away. Where a machine's start was not heard, its many lines are listed as many sounds."""
    count, flags = 0, []
    for sound in most_audible_first:
        stands_alone = sound.pattern or sound.cause == "mains" or (sound.onset_heard and (sound.audibility_db or 0) > 0)
        count += not stands_alone
        flags.append(not stands_alone and count > _MAIN_SOUNDS)
    return flags


def sound_fields(sound: Sound, offset_db: float | None, *, overall: bool) -> dict[str, Any]:
    """Describe it as it is now, or `overall`: every line that it has had, as that was for the longest.

    `offset_db` turns dBFS into dB SPL, and is None without a calibration.
    """
    lines = [line for line in sound.lines if overall or line.state == "sounding"]
    main = sound.main if sound.main in lines else max(lines, key=lambda line: line.power)
    named, guess = line_fields(main, offset_db, overall=overall), guess_cause(sound)
    figures = [line_fields(line, offset_db, overall=overall) for line in lines]
    return {
        **named,
        "lines": sorted(figures, key=lambda line: line["frequency_hz"]),
        "fundamental_hz": round((sound.main.held_hz if overall else sound.main.frequency_hz) / sound.order, 3),
        "min_hz": round(min(main.range_hz[0], named["frequency_hz"]), 3),
        "max_hz": round(max(main.range_hz[1], named["frequency_hz"]), 3),
        "audibility_db": round(max(_audibility_db(line, offset_db, overall) for line in lines), 1) + 0.0,
        "pattern": sound.pattern and {name: round(value, 3) for name, value in sound.pattern._asdict().items()},
        "hint": guess.hint,
        "cause": guess.cause,
        "onset_heard": sound.is_onset_heard,
    }


def line_fields(line: Line, offset_db: float | None, *, overall: bool) -> dict[str, float]:
    frequency_hz, power = (line.held_hz, line.mean_power) if overall else (line.frequency_hz, line.power)
    return {"frequency_hz": round(frequency_hz, 3), "level_db": round(level_db(power) + (offset_db or 0), 2) + 0.0}


def _audibility_db(line: Line, offset_db: float | None, overall: bool) -> float:
    """A line must be over the noise's masking and, where its sound pressure is known, the threshold of hearing."""
    masked_db, power = (line.mean_audibility_db, line.mean_power) if overall else (line.audibility_db, line.power)
    if offset_db is None:
        return masked_db
    return min(masked_db, level_db(power) + offset_db - hearing_threshold_db(line.held_hz))
