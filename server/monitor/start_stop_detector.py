"""Whether one steady sound, known by its frequency, has started or stopped."""

from collections.abc import Iterable

from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.sounds.parameters import DEFAULTS
from hertzfall.dsp.sounds.search import SoundSearch
from hertzfall.dsp.sounds.sound import Line, Sound

from ..model.rule import Rule
from .detector import NOTHING_DB, Idle, Reading, RuleInput

_RELISTING_S = 30.0  # within which a search that began afresh has found a faint sound again
_STRONG_SHARE = 10 ** (-DEFAULTS.core_db / 10)  # of a sound's loudest line


class _Presence:
    """A sound is recognised by a strong line in the rule's band, and then followed as its speed changes."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._search: SoundSearch | None = None
        self._numbers: set[int] = set()
        self.listening_since_s = 0.0  # when the rule began, or the search began afresh, as after a lost source

    def find(self, given: RuleInput) -> list[Sound]:
        if given.search is not self._search:
            self._search, self._numbers, self.listening_since_s = given.search, set(), given.interval.end_s
        found = [each for each in given.sounds if each.number in self._numbers or self._matches(each)]
        self._numbers = {each.number for each in found}
        return found

    def _matches(self, sound: Sound) -> bool:
        strong = (line for line in sound.lines if line.power >= _STRONG_SHARE * sound.main.power)
        return any(map(self._is_in_band, strong))

    def _is_in_band(self, line: Line) -> bool:
        return line.state != "stopped" and self._rule.fmin <= line.frequency_hz <= self._rule.fmax


class StartDetector:
    """The condition holds while the sound goes on, unless it was there before the rule or the audio began."""

    def __init__(self, rule: Rule) -> None:
        self._presence = _Presence(rule)
        self._was_there = False

    def read(self, given: RuleInput) -> Iterable[Reading]:
        now_s, sounds = given.interval.end_s, self._presence.find(given)
        self._was_there = bool(sounds) and (self._was_there or not all(self._is_new(each, given) for each in sounds))
        if self._was_there:
            raise Idle("the sound is going on, so it waits for the next start", is_expected=True)
        readings = []
        for sound in sounds:
            span_s = given.heard_s(sound.start_s), given.heard_s(sound.seen_s)
            readings.append(Reading(now_s, level_db(sound.main.power), sound.main.held_hz, span_s))
        return readings or [Reading(now_s, NOTHING_DB)]

    def _is_new(self, sound: Sound, given: RuleInput) -> bool:
        listened_s = given.heard_s(sound.start_s) - self._presence.listening_since_s
        return listened_s > (0 if sound.is_onset_heard else _RELISTING_S)


class StopDetector:
    """The condition holds from the sound's end until it returns. Only audio without the sound counts."""

    def __init__(self, rule: Rule) -> None:
        self._presence = _Presence(rule)
        self._last: tuple[float, float] | None = None  # when it was last heard, and its frequency

    def read(self, given: RuleInput) -> Iterable[Reading]:
        now_s = given.interval.end_s
        if sounds := self._presence.find(given):
            self._last = given.heard_s(max(each.seen_s for each in sounds)), sounds[0].main.held_hz
        if self._last is None:
            raise Idle("it has not heard the sound yet", is_expected=True)
        (heard_s, frequency_hz), since_s = self._last, self._presence.listening_since_s
        may_be_found_again = heard_s < since_s and now_s - since_s < _RELISTING_S
        if sounds or may_be_found_again or given.search is None:
            return [Reading(now_s, NOTHING_DB)]
        return [Reading(now_s, 1, frequency_hz, (max(heard_s, since_s), now_s))]
