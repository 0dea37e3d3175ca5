"""The sounds of a whole input, timed from its start."""

import heapq
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from hertzfall.dsp.sounds.frames import Hop
from hertzfall.dsp.sounds.sound import Line, Sound

from ..audio.decoder import Report
from ..model.calibration import LevelScale
from ..model.event import SoundEvent
from ..model.selection import Channel
from ..monitor.sounds import Sounds
from ..pipeline.block import AudioBlock, Output

MAX_EVENTS = 10_000
_MAX_WAITING = 4  # blocks: fewer than wait for the meters, whose loud events need the search's changes first


class FileSounds(Output):
    def __init__(self, sample_rate: int, scale: LevelScale, report: Report) -> None:
        self._sounds, self._report = Sounds(sample_rate, scale), report
        self.search = self._sounds.search
        self._changes_s: list[float] = []  # the search's, until someone takes them
        self._kept: list[tuple[float, int, Sound]] = []  # a heap, with the shortest on top

    def process(self, block: AudioBlock) -> None:
        self.add(self.search.framer.push(block.samples))

    def add(self, hops: Iterable[Hop]) -> None:
        self._keep(self.search.push_hops(hops))
        self._changes_s += self.search.changes_s

    def close(self) -> None:
        self._keep(self.search.finish())

    def abandon(self) -> None:
        self.search.break_stream()

    def take_changes(self) -> list[float]:
        changes_s, self._changes_s = self._changes_s, []
        return changes_s

    def events(self, source: str, channel: Channel) -> list[SoundEvent]:
        """After `close`, return them, oldest first."""
        events: list[SoundEvent] = []
        for sound in sorted((sound for *_, sound in self._kept), key=lambda sound: (sound.start_s, sound.number)):
            start, end = round(sound.start_s, 3), round(sound.seen_s, 3)
            event = self._sounds.event(sound, source, str(len(events) + 1), start, end)
            events.append(event.model_copy(update={"end": end, "channel": channel}))
        return events

    def steady_lines(self) -> list[tuple[float, float]]:
        """After `close`, return each steady line's frequency, and its power there times the seconds."""
        gain = 10 ** ((self._sounds.offset_db or 0.0) / 10)
        lines = [line for *_, sound in self._kept if sound.pattern is None for line in sound.lines]
        return [(line.held_hz, gain * line.mean_power * _held_s(line)) for line in lines]

    def _keep(self, sounds: Iterable[Sound]) -> None:
        for sound in sounds:
            heapq.heappush(self._kept, (sound.seen_s - sound.start_s, sound.number, sound))
            if len(self._kept) > MAX_EVENTS:
                heapq.heappop(self._kept)
                self._report.warn(f"it has over {MAX_EVENTS} sounds, so only the longest are given")


class FramedAhead(Output):
    """Feeds the search with frames that another thread makes. It lags the audio, so rules cannot use it."""

    def __init__(self, sounds: FileSounds) -> None:
        self._sounds = sounds
        self._thread, self._jobs = ThreadPoolExecutor(1), deque[Future[list[Hop]]]()

    def process(self, block: AudioBlock) -> None:
        self._jobs.append(self._thread.submit(lambda: list(self._sounds.search.framer.push(block.samples))))
        self._wait_for_all_but(_MAX_WAITING)

    def close(self) -> None:
        self._wait_for_all_but(0)
        self._thread.shutdown()
        self._sounds.close()

    def _wait_for_all_but(self, count: int) -> None:
        while len(self._jobs) > count:
            self._sounds.add(self._jobs.popleft().result())


def _held_s(line: Line) -> float:
    """A line that kept its frequency was also there while it was masked."""
    return line.seen_s - line.start_s if line.range_hz[0] == line.range_hz[1] else line.held_s
