"""A source's running level meters: the worker feeds them, and any thread may read or reset them."""

import threading

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.measure.level_meter import FastLevels, LevelMeter
from hertzfall.dsp.measure.loudness import Loudness, LoudnessMeter

from ..model.calibration import LevelScale
from ..model.selection import Channel


def loudness_meter(sample_rate: int, channels: int, channel: Channel) -> LoudnessMeter:
    return LoudnessMeter(sample_rate, channels, None if channel == "mix" else np.arange(channels) == channel - 1)


class Meters:
    def __init__(self, sample_rate: int, scale: LevelScale) -> None:
        self.scale = scale
        self._meter = LevelMeter(sample_rate, scale.weights("mix"))
        self.fast_step_s = self._meter.fast_step_s
        self._sample_rate = sample_rate
        self._loudness: dict[Channel, LoudnessMeter] = {}  # of those that have been asked for
        self._lock = threading.Lock()

    def add(self, block: Floats) -> None:
        with self._lock:
            self._meter.add(block)
            for meter in self._loudness.values():
                meter.add(block)

    def break_stream(self) -> None:
        with self._lock:
            self._meter.break_stream()

    def reset(self) -> None:
        with self._lock:
            self._meter.reset()
            for meter in self._loudness.values():
                meter.reset()

    def loudness(self, channel: Channel, recent: Floats) -> Loudness:
        """At the first call the channel's meter starts, on the `recent` samples."""
        with self._lock:
            if channel not in self._loudness:
                self._loudness[channel] = loudness_meter(self._sample_rate, recent.shape[1], channel)
                self._loudness[channel].add(recent)
            return self._loudness[channel].read()

    def drain(self) -> list[float]:
        with self._lock:
            return self._meter.drain()

    def take_fast_levels(self) -> FastLevels:
        with self._lock:
            return self._meter.take_fast_levels()

    def slow_db(self) -> float:
        return round(level_db(self._meter.slow_power()), 1)

    def read(self, channel: Channel, window_s: float) -> dict[str, float | None]:
        weights = self.scale.weights(channel)
        with self._lock:
            levels = self._meter.read(None if channel == "mix" else channel - 1, weights.sum(), window_s)
            levels["true_peak_dbfs"] = level_db(self._meter.true_peak.peaks[weights > 0].max() ** 2)
        return {name: None if value is None else round(value, 3) + 0.0 for name, value in levels.items()}
