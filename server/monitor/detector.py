"""What each kind of rule reads from the monitor."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from hertzfall.dsp.loud.event import Loud
from hertzfall.dsp.sounds.cause import Guess
from hertzfall.dsp.sounds.search import SoundSearch
from hertzfall.dsp.sounds.sound import Sound

from .interval import Interval
from .profile import Profile

NOTHING_DB = -math.inf  # the value of a reading whose condition does not hold


class RuleInput(NamedTuple):
    interval: Interval
    search: SoundSearch | None  # it has heard up to the interval's end
    profile: Profile | None  # if a long frame has ended in the interval
    loud: Sequence[Loud] = ()  # those that ended in the interval, then any that goes on; timed as the block is

    @property
    def sounds(self) -> Sequence[Sound]:
        return self.search.sounds if self.search else ()

    def heard_s(self, search_s: float) -> float:
        """Turn one of the search's times into a reading's."""
        return self.interval.end_s - max(0.0, self.search.framer.heard_s - search_s if self.search else 0.0)


class Reading(NamedTuple):
    """Times are in seconds of audio heard. A value of -inf means that the condition does not hold."""

    at_s: float
    value_db: float  # a level is in dBFS
    frequency_hz: float | None = None
    span_s: tuple[float, float] | None = None  # what is known in hindsight to have held, if not just this moment
    patience_s: float = 0.0  # it may well come back after so long
    remark: str = ""
    allowance_db: float = 0.0  # it counts as so much more
    is_masked: bool = False  # it cannot be told whether the condition holds, so this time counts for nothing
    alarm: Guess | None = None  # which alarm it is about, if any
    newcomer_hz: float | None = None  # it is about a sound that began beside another, and so has an alert of its own


class Idle(Exception):
    """The rule cannot be judged for now. The message says why."""

    def __init__(self, reason: str, *, is_expected: bool = False) -> None:
        super().__init__(reason)
        self.is_expected = is_expected  # then it is not worth a warning


class Detector(Protocol):
    """It is made anew when the source's format changes."""

    def read(self, given: RuleInput) -> Iterable[Reading]: ...
