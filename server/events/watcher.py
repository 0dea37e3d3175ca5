"""All that looks at every frame of one source: its recorder, its tone tracker and its rules."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Floats

from ..errors import UserError
from ..history.recorder import Recorder
from ..history.rows import StoredRow
from ..pipeline.frames import Batch, Layout
from ..pipeline.pipeline import Pipeline
from .gauges import Baseline, Gauge, Thirds, make_gauge
from .journal import Journal
from .rules import Alarm, Rule
from .tones import MOST_TONES, ToneTracker

BASELINE_S = 10
_MOST_FRAMES_A_S = 1000  # beyond this, a rule sees the highest of each run of frames
_QUIET_S = 0.5
_log = logging.getLogger(__name__)


class Watcher:
    """The worker calls `accept`. Another thread calls `tick`, which deals with a source that has stopped."""

    def __init__(
        self,
        pipeline: Pipeline,
        rules: Sequence[Rule],
        baselines: Mapping[str, Baseline],
        journal: Journal,
        keep: Callable[[list[StoredRow]], None] | None,
    ) -> None:
        self.alarms = [Alarm(rule, pipeline.name, journal.publish, journal.refresh) for rule in rules]
        self.baselines = baselines  # may be replaced
        self._pipeline = pipeline
        self._recorder = Recorder(keep, self._on_second)
        self._tones = ToneTracker(pipeline.name, journal.publish, journal.refresh)
        self._lock = threading.Lock()
        self._gauges: list[tuple[Alarm, Gauge]] = []
        self._gauged_for: tuple[Layout | None, object] = (None, None)
        self._seconds: deque[tuple[Layout, Floats, int]] = deque(maxlen=BASELINE_S)
        self._clipped = 0
        self._heard_at = 0.0
        pipeline.worker.consumers.append(self.accept)

    def accept(self, batch: Batch) -> None:
        with self._lock:
            self._heard_at = time.monotonic()
            self._recorder.accept(batch)
            if self.alarms and batch.frames:
                self._judge(batch)

    def tick(self) -> None:
        state, health = self._pipeline.condition.state, self._pipeline.worker.health
        if not self._lock.acquire(blocking=False):
            return
        try:
            clipped, self._clipped = health.clipped_samples > self._clipped, health.clipped_samples
            holds = {"lost": state in ("waiting", "failed", "ended"), "clipping": clipped}
            for alarm in self.alarms:
                if alarm.rule.kind in holds:
                    alarm.see(time.time(), 1 if holds[alarm.rule.kind] else -math.inf)
            if time.monotonic() - self._heard_at > _QUIET_S:
                self._recorder.flush()
                if holds["lost"]:
                    self._end(lambda alarm: alarm.rule.kind not in holds)
        finally:
            self._lock.release()

    def finish(self) -> None:
        with self._lock:
            self._recorder.flush()
            self._end(lambda _: True)

    def recent_baseline(self) -> Baseline:
        """Return the third-octaves of the last ten seconds."""
        with self._lock:
            seconds = [each for each in self._seconds if each[0] is self._seconds[-1][0]]
        if len(seconds) < 2:
            raise UserError("a baseline needs two seconds of audio with the present settings")
        thirds = Thirds(seconds[0][0])
        power = thirds.power(np.stack([mean for _, mean, _ in seconds]))
        levels_db = to_decibels(np.average(power, axis=0, weights=[frames for *_, frames in seconds]))
        return {name: round(level_db, 2) for name, level_db in zip(thirds.names, levels_db.tolist(), strict=True)}

    def _end(self, chosen: Callable[[Alarm], bool]) -> None:
        self._tones.close_all()
        for alarm in filter(chosen, self.alarms):
            alarm.end()

    def _on_second(self, layout: Layout, start: float, end: float, mean: Floats, frames: int) -> None:
        self._seconds.append((layout, mean, frames))
        size = layout.settings.fft_size
        peaks = layout.plain_finder.find(mean, 2 * MOST_TONES, averages=max(1.0, frames * layout.hop / size))
        self._tones.add(start, end, peaks, layout.sample_rate / size, layout.scale.unit("mix"))

    def _judge(self, batch: Batch) -> None:
        layout = batch.layout
        if self._gauged_for[0] is not layout or self._gauged_for[1] is not self.baselines:
            self._make_gauges(layout)
        run = math.ceil(1 / (layout.hop_s * _MOST_FRAMES_A_S))
        for alarm, gauge in self._gauges:
            frames = batch.plain[layout.spectrum_index(alarm.rule.channel)]
            if run > 1:
                frames = np.maximum.reduceat(frames, np.arange(0, len(frames), run))
            unit = "dB" if alarm.rule.kind == "baseline" else layout.scale.unit(alarm.rule.channel)
            for index, (value, frequency_hz) in enumerate(gauge(frames), 1 - len(frames)):
                alarm.see(batch.time + index * run * layout.hop_s, value, frequency_hz, unit)

    def _make_gauges(self, layout: Layout) -> None:
        self._gauged_for, self._gauges = (layout, self.baselines), []
        for alarm in self.alarms:
            if alarm.rule.kind in ("lost", "clipping"):
                continue
            try:
                self._gauges.append((alarm, make_gauge(alarm.rule, layout, self.baselines)))
                alarm.problem = ""
            except UserError as error:
                if alarm.problem != str(error):
                    _log.warning("The rule %r is idle on %r: %s.", alarm.rule.name, self._pipeline.name, error)
                alarm.problem = str(error)
                alarm.end()
