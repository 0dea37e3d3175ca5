"""The sounds whose cause is an alarm."""

from collections.abc import Iterable

from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.sounds.cause import Guess, guess_cause
from hertzfall.dsp.sounds.sound import Sound

from .detector import NOTHING_DB, Reading, RuleInput

_ALARM_CAUSES = ("smoke-alarm", "co-alarm", "alarm")  # a low battery's chirp is no emergency


def alarm_of(sound: Sound) -> Guess | None:
    """Return which alarm the sound is, if it is one."""
    guess = guess_cause(sound) if sound.pattern else None
    return guess if guess and guess.cause in _ALARM_CAUSES else None


class AlarmDetector:
    """The condition holds through an alarm's pauses, for as long as the search lists it."""

    def read(self, given: RuleInput) -> Iterable[Reading]:
        now_s, readings = given.interval.end_s, []
        for sound in given.sounds:
            if alarm := alarm_of(sound):
                span_s = given.heard_s(sound.start_s), given.heard_s(sound.seen_s)
                readings.append(Reading(now_s, level_db(sound.main.power), sound.main.held_hz, span_s, alarm=alarm))
        return readings or [Reading(now_s, NOTHING_DB)]
