"""The tones in a band: the lines of steady sounds and repeating beeps, and at once any that is clean and still."""

import math
from collections.abc import Iterable, Iterator

from hertzfall.dsp import Peak
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.sounds.search import SoundSearch
from hertzfall.dsp.sounds.sound import Line, Sound
from hertzfall.dsp.tones.peaks import PeakFinder

from ..model.rule import Rule
from .alarm_detector import alarm_of
from .detector import Reading, RuleInput
from .interval import QUICK_S, frame_size
from .newcomers import Newcomers

_STILL_S = 0.3  # from the first frame's centre to the last's; a voice is never as still for so long
_STILL_SHARE, _STILL_HZ, _STILL_DB = 0.0005, 0.3, 1.0
_BRIEF_S = 3.0  # a shorter tone may be a beep whose pattern is not yet known
_NEXT_BEEP_S = 6.0
_NEW_S = 1.0
_FORGETTING = 0.995  # each interval


class ToneDetector:
    def __init__(self, rule: Rule, sample_rate: int, spectrum: int) -> None:
        self._rule, self._spectrum = rule, spectrum
        self._size = frame_size(sample_rate, QUICK_S)
        self._peaks = PeakFinder(sample_rate, self._size, "hann", 0.0, 1.0)
        self._still: tuple[float, Peak] | None = None  # since when the loudest peak has been like this
        self._frames = 0
        self._clean_until_s = -math.inf
        self._noticed_s: dict[int, float] = {}
        self._shares: dict[int, tuple[float, float]] = {}  # the mix's power at a line, and the channel's share of it
        self._newcomers = Newcomers()

    def read(self, given: RuleInput) -> Iterable[Reading]:
        now_s = given.interval.end_s
        in_band = [each for each in given.sounds if any(map(self._is_in_band, each.lines))]
        self._newcomers.update(in_band, given.search)
        readings = [
            each._replace(newcomer_hz=self._newcomers.of_tone(each.frequency_hz or 0.0))
            for each in self._still_tones(given)
        ]
        if given.search is not None:
            readings += self._lines(given.search, in_band, now_s)
        return sorted(readings, key=lambda each: -each.value_db) or [Reading(now_s, -math.inf)]

    def _still_tones(self, given: RuleInput) -> Iterator[Reading]:
        power, centres_s = given.interval.frames(self._size)
        for frame, at_s in zip(power[self._spectrum], centres_s, strict=True):
            self._frames += 1
            if self._frames % 2:
                continue
            peaks = self._peaks.find(frame, 1, fmin=self._rule.fmin, fmax=self._rule.fmax)
            if not (peaks and self._still and _is_like(peaks[0], self._still[1])):
                self._still = (at_s, peaks[0]) if peaks else None
            elif at_s - (since_s := self._still[0]) >= _STILL_S:
                self._clean_until_s = at_s
                patience_s = _NEXT_BEEP_S if at_s - since_s < _BRIEF_S else 0.0
                yield Reading(
                    given.interval.end_s, peaks[0].level_db, peaks[0].frequency_hz, (since_s, at_s), patience_s
                )

    def _lines(self, search: SoundSearch, sounds: list[Sound], now_s: float) -> list[Reading]:
        shift_s, readings = now_s - search.framer.heard_s, []
        sound_of = {line.number: sound for sound in sounds for line in sound.lines}
        lines = [line for sound in sounds for line in sound.lines if self._counts(line, shift_s)]
        self._noticed_s = {line.number: self._noticed_s.get(line.number, now_s) for line in lines}
        self._shares = {line.number: self._share(search, line) for line in lines if self._spectrum}
        for line in lines:
            seen_s = min(now_s, line.seen_s + shift_s)
            # Only what is new is dated back: an old line that grows past the threshold has not held all along.
            since_s = line.start_s + shift_s if now_s - self._noticed_s[line.number] < _NEW_S else seen_s
            power = line.power * (self._shares[line.number][1] if self._spectrum else 1.0)
            if not self._spectrum or self._shares[line.number][1] > 0.01:
                sound, reading = sound_of[line.number], Reading(now_s, level_db(power), line.held_hz, (since_s, seen_s))
                readings.append(reading._replace(alarm=alarm_of(sound), newcomer_hz=self._newcomers.of_sound(sound)))
        return readings

    def _counts(self, line: Line, shift_s: float) -> bool:
        """A line that has paused may only be masked, unless it was clean to its end."""
        may_be_masked = line.state == "paused" and line.seen_s + shift_s > self._clean_until_s + _NEW_S
        return (line.state == "sounding" or may_be_masked) and self._is_in_band(line)

    def _is_in_band(self, line: Line) -> bool:
        return line.state != "stopped" and self._rule.fmin <= line.frequency_hz <= self._rule.fmax

    def _share(self, search: SoundSearch, line: Line) -> tuple[float, float]:
        """Sounds are found in the mix. A channel's share is taken when the line is loudest, which is within a beep."""
        loudest, share = self._shares.get(line.number, (0.0, 0.0))
        if search.spectra:
            at = round(line.frequency_hz / search.spectra[0].kind.bin_hz)
            mix, own = (
                float(search.spectra[each].power[max(0, at - 2) : at + 3].sum()) for each in (0, self._spectrum)
            )
            if mix > loudest / 2:
                return max(mix, loudest * _FORGETTING), own / mix
        return loudest * _FORGETTING, share


def _is_like(peak: Peak, first: Peak) -> bool:
    is_in_tune = abs(peak.frequency_hz - first.frequency_hz) < _STILL_HZ + _STILL_SHARE * first.frequency_hz
    return is_in_tune and abs(peak.level_db - first.level_db) < _STILL_DB
