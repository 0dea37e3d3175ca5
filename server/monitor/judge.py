"""Judges one rule on one source."""

import logging
import math
import time
from collections.abc import Mapping

import numpy as np

from ..common.errors import UserError
from ..common.supervision import Faults, Supervisor
from ..model.rule import Rule
from ..pipeline.batch import Batch
from ..pipeline.layout import Layout
from .alerts import AlertTracker
from .baselines import Baseline
from .event_log import EventLog
from .gauges import Gauge, make_gauge

_MOST_FRAMES_A_S = 1000  # beyond this, a rule sees the highest of each run of frames
_log = logging.getLogger(__name__)


class RuleJudge:
    def __init__(self, rule: Rule, source: str, events: EventLog, faults: Faults) -> None:
        self.rule = rule
        self.problem = ""  # why the rule cannot be judged, if it cannot
        self._source = source
        self._alert = AlertTracker(rule, source, events.publish, events.refresh)
        self._supervisor = Supervisor(faults, f"the rule {rule.name!r}")
        self._gauge: Gauge | None = None
        self._gauged_for: tuple[Layout | None, object] = (None, None)

    @property
    def is_active(self) -> bool:
        return self._alert.event is not None

    @property
    def reads_frames(self) -> bool:
        """The others read the source's state."""
        return self.rule.kind not in ("lost", "clipping")

    def see_frames(self, batch: Batch, baselines: Mapping[str, Baseline]) -> None:
        if not self._supervisor.attempt(self._judge, batch, baselines):
            self._gauged_for = (None, None)

    def see_state(self, holds: bool) -> None:
        self._supervisor.attempt(self._alert.see, time.time(), 1 if holds else -math.inf)

    def end(self) -> None:
        try:
            self._alert.end()
        except Exception as error:
            self._supervisor.failed(error)

    def _judge(self, batch: Batch, baselines: Mapping[str, Baseline]) -> None:
        layout, channel = batch.layout, self.rule.channel
        if self._gauged_for[0] is not layout or self._gauged_for[1] is not baselines:
            self._make_gauge(layout, baselines)
        if self._gauge is None:
            return
        frames = batch.plain[layout.spectrum_index(channel)]
        run = math.ceil(1 / (layout.hop_s * _MOST_FRAMES_A_S))
        if run > 1:
            frames = np.maximum.reduceat(frames, np.arange(0, len(frames), run))
        unit = "dB" if self.rule.kind == "baseline" else layout.scale.unit(channel)
        for index, (value, frequency_hz) in enumerate(self._gauge(frames), 1 - len(frames)):
            self._alert.see(batch.time + index * run * layout.hop_s, value, frequency_hz, unit)

    def _make_gauge(self, layout: Layout, baselines: Mapping[str, Baseline]) -> None:
        self._gauged_for, self._gauge = (layout, baselines), None
        try:
            self._gauge, self.problem = make_gauge(self.rule, layout, baselines), ""
        except UserError as error:
            if self.problem != str(error):
                _log.warning("The rule %r is idle on %r: %s.", self.rule.name, self._source, error)
            self.problem = str(error)
            self._alert.end()
