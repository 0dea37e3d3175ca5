"""A source's rules and baselines on samples, with no threads and no clock."""

import numpy as np

from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.supervision import Faults
from hertzfall.server.common.wall_clock import WallClock
from hertzfall.server.history.writer import HistoryWriter
from hertzfall.server.model.calibration import Calibration, Corrections
from hertzfall.server.model.rule import Rule
from hertzfall.server.model.settings import Settings, Setup
from hertzfall.server.monitor.baselines import Baselines, baseline_file
from hertzfall.server.monitor.event_log import EventLog
from hertzfall.server.monitor.live import LiveMonitor
from hertzfall.server.pipeline.block import AudioBlock, Stream
from hertzfall.server.pipeline.reblocker import Reblocker

from .signals import RATE


class Judged:
    """Its times are seconds from the start."""

    def __init__(self, folder, *rules, rate=RATE, channels=1, zone=""):
        self.faults, self.time, self._rate, self._channels = Faults("s"), 0.0, rate, channels
        history = HistoryWriter(None, "off", 1, 1, self.faults, WallClock())
        self.messages, events = [], EventLog(history)
        events.listeners.append(lambda event: event.kind == "alert" and self.messages.append((self.time, event)))
        self.monitor = LiveMonitor(
            "s", self.faults, Baselines("s", baseline_file(DataFolder(folder)), history), events, history, zone
        )
        self._reblocker = Reblocker(self.monitor)
        self.calibrate(None)
        self.set_rules(*rules)

    def set_rules(self, *rules):
        self.monitor.set_rules([Rule(**{"name": str(number), **rule}) for number, rule in enumerate(rules)])

    def calibrate(self, offset_db, response=None, prefilter="none"):
        corrections = Corrections(layers=({0: Calibration(offset_db=offset_db, response=response)},))
        setup, scale = (
            Setup(Settings(prefilter=prefilter), corrections),
            corrections.scale(range(1, self._channels + 1)),
        )
        self._stream = Stream(self._rate, setup, scale, np.zeros(self._channels))
        self._reblocker.configure(self._stream)

    def play(self, samples, *, after_s=0.0, refiltered=False):
        samples = np.array(samples, np.float32).reshape(len(samples), -1)
        self.time += after_s
        for start in range(0, len(samples), 8192):
            block = samples[start : start + 8192]
            self.time += len(block) / self._rate
            is_gap, is_first = bool(after_s) and not start, refiltered and not start
            is_clipped = bool(abs(block).max() >= 1)
            self._reblocker.process(AudioBlock(self._stream, block, self.time, is_gap, is_first, is_clipped))
        assert self.faults.current() == []
        return self

    @property
    def alerts(self):
        """Each as it was last published."""
        return list({event.id: event for _, event in self.messages}.values())
