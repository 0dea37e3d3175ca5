"""Follows a live source's sounds, whatever the display's settings."""

from collections.abc import Sequence

from hertzfall.dsp.sounds.cause import Guess
from hertzfall.dsp.sounds.long_spectrum import LongSpectrum
from hertzfall.dsp.sounds.search import SoundSearch
from hertzfall.dsp.sounds.sound import Sound

from ..model.sound import Tone, minor_sounds, sound_fields
from ..pipeline.block import AudioBlock
from .alarm_detector import alarm_of
from .event_log import EventLog
from .sound_events import SoundEvents
from .sounds import Sounds

MAX_GAP_S = 4.0  # a sound goes on across a shorter one


class ToneTracker:
    """The worker calls `process`. Any thread may call `current`, `alarm` and `spectra`."""

    def __init__(self, source: str, events: EventLog) -> None:
        self.changes: list[float] = []  # the search's `changes_s` of the last block, in steady time
        self._source, self._events = source, events
        self._sounds: Sounds | None = None
        self._format: tuple[int, int] | None = None
        self._followed: dict[int, SoundEvents] = {}
        self._current: tuple[tuple[str, float, Sound, float | None], ...] = ()
        self._spectra: tuple[tuple[int, int] | None, tuple[LongSpectrum, ...]] = (None, ())
        self._origin = 0.0  # the steady time at which the search's audio would have begun, had it no gaps

    @property
    def search(self) -> SoundSearch | None:
        return self._sounds.search if self._sounds else None

    def spectra(self, sample_rate: int, channels: int) -> tuple[LongSpectrum, ...]:
        """Return the search's latest, if they are of that format. They outlast the audio, as the last frame does."""
        audio_format, spectra = self._spectra
        return spectra if audio_format == (sample_rate, channels) else ()

    def current(self) -> list[Tone]:
        """Return the sounds that are going on, the most audible first."""
        step_s = self._events.clock.steps().total_s
        tones = [
            Tone(sound_id=identifier, start=start + step_s, **sound_fields(sound, offset_db, overall=False))
            for identifier, start, sound, offset_db in self._current
            if sound.is_sounding
        ]
        tones.sort(key=lambda tone: -(tone.audibility_db or 0.0))
        return [
            tone.model_copy(update={"minor": is_minor})
            for tone, is_minor in zip(tones, minor_sounds(tones), strict=True)
        ]

    def alarm(self) -> Guess | None:
        """Return which alarm is sounding. One whose cadence is known comes first."""
        alarms = [alarm for _, _, sound, _ in self._current if (alarm := alarm_of(sound))]
        return min(alarms, key=lambda alarm: alarm.cause == "alarm", default=None)

    def process(self, block: AudioBlock) -> None:
        sounds, stream = self._sounds, block.stream
        audio_format, start_time = stream.format, block.time - len(block.samples) / stream.sample_rate
        if sounds is not None and sounds.scale != stream.scale and self._format == audio_format:
            sounds.calibrate(stream.scale)
        is_long_gap = block.gap and sounds and start_time - self._origin - sounds.search.framer.heard_s > MAX_GAP_S
        if sounds is None or self._format != audio_format or is_long_gap:
            self.close()
            sounds, self._format = Sounds(stream.sample_rate, stream.scale), audio_format
            self._sounds = sounds
        elif block.gap:
            sounds.search.break_stream()
        search = sounds.search
        self._origin = start_time - search.framer.heard_s
        self._take(sounds, search.push(block.samples), search.sounds)
        self._spectra = audio_format, search.spectra
        self.changes = [self._origin + each for each in search.changes_s]

    def close(self) -> None:
        """End every event. The next samples start the search afresh."""
        sounds, self._sounds = self._sounds, None
        if sounds is not None:
            self._take(sounds, sounds.search.finish(), [])

    def abandon(self) -> None:
        """As `close`, but without calling on a search that has raised."""
        followed, self._followed, self._sounds, self._current = self._followed, {}, None, ()
        self.changes = []
        for each in followed.values():
            each.end()

    def _take(self, sounds: Sounds, ended: Sequence[Sound], going_on: Sequence[Sound]) -> None:
        for sound in (*ended, *going_on):
            if sound.number in self._followed:
                self._followed[sound.number].update(sound, self._origin)
            else:
                self._followed[sound.number] = SoundEvents(sound, self._source, sounds, self._events, self._origin)
        for sound in ended:
            self._followed.pop(sound.number).end()
        followed = (self._followed[sound.number] for sound in going_on)
        self._current = tuple((each.id, each.start, each.sound, sounds.offset_db) for each in followed)
