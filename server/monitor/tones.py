"""Follows the tones in each second's mean spectrum, so that a steady one is a single event."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hertzfall.dsp import Peak

from ..model.event import Event

MOST_TONES = 16
_LEAST_S = 2.5  # shorter sounds are not steady tones, and chance peaks in noise never last this long
_LEAST_SNR_DB = 8.0  # to begin; once begun, any peak keeps it going
_GONE_S = 4.0
_DRIFT = 0.01  # of its frequency, from one second to the next


@dataclass(eq=False)
class _Track:
    start: float
    seen: float
    last: Peak
    event: Event | None = None
    count: int = 0
    hertz_sum: float = 0.0
    power_sum: float = 0.0


class ToneTracker:
    """`publish` gets an event at its start and its end; `refresh` gets it in between."""

    def __init__(self, source: str, publish: Callable[[Event], None], refresh: Callable[[Event], None]) -> None:
        self._source = source
        self._publish, self._refresh = publish, refresh
        self._tracks: list[_Track] = []

    def add(self, start: float, end: float, peaks: list[Peak], bin_hz: float, unit: str) -> None:
        unseen = [track for track in self._tracks if track.event is None or track.event.unit == unit]
        for peak in peaks:
            reach_hz = max(1.5 * bin_hz, _DRIFT * peak.frequency_hz)
            away = {track: abs(track.last.frequency_hz - peak.frequency_hz) for track in unseen}
            track = min(away, key=away.__getitem__, default=None)
            if track is not None and away[track] < reach_hz:
                unseen.remove(track)
                self._extend(track, peak, end, unit)
            elif peak.snr_db >= _LEAST_SNR_DB and len(self._tracks) < 4 * MOST_TONES:
                self._tracks.append(_Track(start, end, peak))
        for track in [each for each in self._tracks if each.seen != end]:
            if (track.event is None and end - start > 0.5) or not 0 <= end - track.seen <= _GONE_S:
                self._close(track)

    def close_all(self) -> None:
        for track in list(self._tracks):
            self._close(track)

    def _extend(self, track: _Track, peak: Peak, end: float, unit: str) -> None:
        # The first and the last second may hold only part of the tone, so each counts once another follows it.
        if track.seen - track.start > 1.5:
            track.count += 1
            track.hertz_sum += track.last.frequency_hz
            track.power_sum += 10 ** (track.last.level_db / 10)
        before, track.seen, track.last = track.seen, end, peak
        if not track.count:
            return
        figures = {
            "seen": end,
            "frequency_hz": round(track.hertz_sum / track.count, 3),
            "level_db": round(10 * math.log10(track.power_sum / track.count), 2),
        }
        if track.event is not None:
            track.event = track.event.model_copy(update=figures)
            if end // 2 != before // 2:
                self._refresh(track.event)
        elif end - track.start >= _LEAST_S and sum(each.event is not None for each in self._tracks) < MOST_TONES:
            track.event = Event(kind="tone", source=self._source, start=track.start, unit=unit, **figures)
            self._publish(track.event)

    def _close(self, track: _Track) -> None:
        self._tracks.remove(track)
        if track.event is not None:
            self._publish(track.event.model_copy(update={"end": track.seen}))
