"""Something that went on for a time."""

import uuid
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from hertzfall.dsp.loud.event import Loud
from hertzfall.dsp.sounds.cause import Cause

from .selection import Channel
from .sound import SoundFigures

Kind = Literal["tone", "alert", "loud", "condition"]
Order = Literal["time", "loudness"]
DEFAULT_KINDS = ("tone", "alert")  # the others are given only to those who ask for them
Condition = Literal["overload", "prefilter", "response", "calibrator"]


class Event(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(default_factory=lambda: uuid.uuid4().hex, description="The same from its start to its end.")
    kind: Kind = Field(description="A tracked tone, a rule that fired, a loud event, or a measuring condition.")
    rule: str | None = None
    source: str
    channel: Channel = "mix"
    start: float
    end: float | None = Field(None, description="Null while it goes on.")
    seen: float = Field(description="When it was last known to go on.")
    frequency_hz: float | None = None
    level_db: float | None = Field(None, description="A tone's mean level, or a rule's most extreme value.")
    unit: str = "dBFS"
    detail: str = ""
    sound_id: str | None = Field(None, description="For a tone, the `id` of the grouped event of its sound.")
    clip: str | None = Field(None, description="For an alert or a loud event that has a clip, its `id`.")

    def moved(self, by_s: float) -> Self:
        """Return it so much later."""
        times = {"start": self.start + by_s, "seen": self.seen + by_s, "end": self.end and self.end + by_s}
        return self.model_copy(update=times) if by_s else self

    def is_listed(self, grouped: bool) -> bool:
        """A sound has an event of its own, for those who ask for them grouped, and one for each line, for the rest."""
        return self.sound_id is None or (self.sound_id == self.id) == grouped


class SoundEvent(SoundFigures, Event):
    """Its `frequency_hz` and `level_db` are those of its loudest line."""


class NamedSoundEvent(SoundEvent):
    name: str = Field(description="What the user calls it.")


class AlarmEvent(Event):
    """An alert about a sound that is an alarm. Its `detail` says which."""

    cause: Cause
    revision: int = Field(description="How often it has been sent again, because its cause became known or changed.")


class LoudEvent(Event):
    """A rise well above the background. Its `level_db` is its `lafmax`."""

    lafmax: float
    lcfmax: float
    background_db: float = Field(description="A-weighted, just before it.")
    onsets: int = Field(description="How many bangs or barks it holds.")
    prominence: float | None = Field(description="Of its sharpest onset, as in NT ACOU 112. Null if it has none.")
    bass: bool = Field(False, description="Only the C-weighted level rose far enough, as with a thump through a wall.")
    dropped: int = Field(0, description="How many quieter events the cap has dropped. Sum it over an hour or more.")


def loud_event(loud: Loud, identifier: str, source: str, unit: str) -> LoudEvent:
    """Return it as still going on."""
    lafmax = round(loud.lafmax, 2)
    return LoudEvent(
        id=identifier,
        kind="loud",
        source=source,
        start=round(loud.start_s, 3),
        seen=round(loud.end_s, 3),
        level_db=lafmax,
        unit=unit,
        lafmax=lafmax,
        lcfmax=round(loud.lcfmax, 2),
        background_db=round(loud.background_db, 2),
        onsets=loud.onsets,
        prominence=loud.prominence and round(loud.prominence, 1),
        bass=loud.is_bass,
    )


class ConditionEvent(Event):
    """What a reader of the levels must know of that time. For a calibrator, `level_db` is the level that it gives."""

    condition: Condition


def stored_event(fields: dict[str, Any]) -> Event:
    """Return it in the class that has all its fields."""
    if "lines" in fields:
        return SoundEvent(**fields)
    if "revision" in fields:
        return AlarmEvent(**fields)
    classes: dict[str, type[Event]] = {"loud": LoudEvent, "condition": ConditionEvent}
    return classes.get(fields["kind"], Event)(**fields)


def as_grouped(event: Event) -> Event:
    """A tone that was stored with no sound is a sound of one line."""
    if event.kind != "tone" or event.sound_id is not None:
        return event
    hz, fields = event.frequency_hz, event.model_dump()
    figures = {"fundamental_hz": hz, "min_hz": hz, "max_hz": hz, "audibility_db": None, "pattern": None, "hint": ""}
    return SoundEvent(**{**fields, **figures, "sound_id": event.id, "lines": [fields]})
