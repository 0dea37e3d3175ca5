"""Tells which sounds have begun beside another, so that a hum does not keep a tone rule from telling of them."""

from collections.abc import Sequence

from hertzfall.dsp.sounds.parameters import DEFAULTS
from hertzfall.dsp.sounds.search import SoundSearch
from hertzfall.dsp.sounds.sound import Sound

_SAME_HZ = 12.0  # a bin of the frames in which still tones are found


def is_same_pitch(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) <= max(_SAME_HZ, DEFAULTS.pitch_shift * other_hz)


class Newcomers:
    """A newcomer is known by its frequency, so that it is the same one when it returns. Other sounds give None."""

    def __init__(self) -> None:
        self._search: SoundSearch | None = None
        self._sounds: Sequence[Sound] = ()
        self._frequencies_hz: dict[int, float | None] = {}  # by the sound's number

    def update(self, sounds: Sequence[Sound], search: SoundSearch | None) -> None:
        """Take the sounds that are going on. Each is judged once, when it is first listed."""
        known = self._frequencies_hz if search is self._search else {}
        self._search, self._sounds = search, sounds
        self._frequencies_hz = {
            each.number: known[each.number] if each.number in known else self._judge(each) for each in sounds
        }

    def of_sound(self, sound: Sound) -> float | None:
        return self._frequencies_hz[sound.number]

    def of_tone(self, frequency_hz: float) -> float | None:
        """A tone that is no line of a listed sound is the beginning of a new one."""
        for sound in self._sounds:
            if any(is_same_pitch(frequency_hz, line.frequency_hz) for line in sound.lines):
                return self.of_sound(sound)
        return frequency_hz if self._sounds else None

    def _judge(self, sound: Sound) -> float | None:
        """A machine's faint lines come and go, and are no news."""
        is_beep = sound.pattern is not None
        is_news = is_beep or (sound.is_onset_heard and sound.audibility_db > 0)
        has_company = any(
            other.start_s < sound.start_s - DEFAULTS.onset_within_s or (is_beep and other.pattern is None)
            for other in self._sounds
        )
        return sound.main.frequency_hz if is_news and has_company else None
