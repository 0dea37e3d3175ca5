"""Watches a source's samples for their level, offset, clipping, digital silence, dead channels and faults."""

import sys
from typing import NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import FLOOR_DB, level_db
from hertzfall.dsp.core.faults import CLIPPED, ENERGY, FAULTY, FULL_SCALE, PEAK, SUM, tally_block

from ..model.selection import Channel

_PERIOD_S = 0.1
_MAX_PART_S = 0.5  # a period is clipped or silent as a whole, so a longer block is taken in parts
_CLIPPING_SHOWN_S = 2.0
_SILENT_AFTER_S = 1.0
_OFFSET_S = 5.0
# A channel is dead if, for this long, it stays below -80 dBFS and 30 dB below another.
_DEAD_AFTER_S = 3.0
_DEAD_POWER = 0.5e-8
_DEAD_RATIO = 1e-3


class Health(NamedTuple):
    """The levels, one for each channel, are of the last period, which live is 0.1 s; the counts are since the start."""

    peak_dbfs: tuple[float, ...] = ()
    rms_dbfs: tuple[float, ...] = ()
    clipping: bool = False
    silent: bool = False
    clipped_samples: int = 0
    non_finite_samples: int = 0
    offsets: tuple[float, ...] = ()  # each channel's mean over the last few seconds
    dead_channels: tuple[int, ...] = ()  # from 1

    def dc_offset(self, channel: Channel = "mix") -> float:
        """For the mix, the one farthest from zero."""
        largest = max(_chosen(self.offsets, channel), key=abs, default=0.0)
        return round(largest, 6) + 0.0

    def levels(self, channel: Channel) -> dict[str, float]:
        powers = [10 ** (level / 10) for level in _chosen(self.rms_dbfs, channel)]
        return {
            "rms_dbfs": round(level_db(sum(powers) / max(1, len(powers))), 3),
            "peak_dbfs": round(max(_chosen(self.peak_dbfs, channel), default=FLOOR_DB), 3),
            "dc_offset": self.dc_offset(channel),
        }


def _chosen(values: tuple[float, ...], channel: Channel) -> tuple[float, ...]:
    return values if channel == "mix" else values[channel - 1 : channel]


class InputChecks:
    def __init__(
        self,
        sample_rate: int,
        channels: int,
        before: Health,
        full_scale: float = FULL_SCALE,
        period_s: float = _PERIOD_S,
    ) -> None:
        """The counts go on from `before`."""
        self.health = Health(clipped_samples=before.clipped_samples, non_finite_samples=before.non_finite_samples)
        self._sample_rate, self._full_scale, self._period_s = sample_rate, full_scale, period_s
        self._part_samples = int(min(max(_MAX_PART_S, period_s) * sample_rate, sys.maxsize))
        self._tally = np.zeros((5, channels))
        self._offsets, self._heard_s = [0.0] * channels, 0.0
        self._samples = 0
        self._silent_s = 0.0
        self._dead_s = [0.0] * channels
        self._unclipped_s = _CLIPPING_SHOWN_S

    @property
    def clipped_samples(self) -> int:
        """With those of the period that is still open."""
        return self.health.clipped_samples + int(sum(self._tally[CLIPPED].tolist()))

    def add(self, block: Floats) -> None:
        """Count a block, and zero its faulty samples."""
        for start in range(0, len(block), self._part_samples):
            tally_block(part := block[start : start + self._part_samples], self._tally, self._full_scale)
            self._samples += len(part)
            if self._samples >= self._period_s * self._sample_rate:
                self.close_period()

    def close_period(self) -> None:
        if not self._samples:
            return
        tally, period_s = self._tally.tolist(), self._samples / self._sample_rate
        clipped = int(sum(tally[CLIPPED]))
        self._silent_s = 0.0 if any(tally[PEAK]) else self._silent_s + period_s
        self._unclipped_s = 0.0 if clipped else self._unclipped_s + period_s
        self._heard_s += period_s
        weight = min(1.0, period_s / min(self._heard_s, _OFFSET_S))
        self._offsets = [
            old + weight * (total / self._samples - old) for old, total in zip(self._offsets, tally[SUM], strict=True)
        ]
        self.health = Health(
            tuple([level_db(peak * peak) for peak in tally[PEAK]]),
            tuple([level_db(2 * energy / self._samples) for energy in tally[ENERGY]]),
            self._unclipped_s < _CLIPPING_SHOWN_S,
            self._silent_s >= _SILENT_AFTER_S,
            self.health.clipped_samples + clipped,
            self.health.non_finite_samples + int(sum(tally[FAULTY])),
            tuple(self._offsets),
            self._dead_channels(tally, period_s),
        )
        self._tally.fill(0)
        self._samples = 0

    def _dead_channels(self, tally: list[list[float]], period_s: float) -> tuple[int, ...]:
        if len(self._dead_s) == 1:
            return ()
        count = self._samples
        powers = [
            energy / count - (total / count) ** 2 for energy, total in zip(tally[ENERGY], tally[SUM], strict=True)
        ]
        limit = min(_DEAD_POWER, _DEAD_RATIO * max(powers))
        self._dead_s = [
            old + period_s if power < limit else 0.0 for old, power in zip(self._dead_s, powers, strict=True)
        ]
        return tuple([channel for channel, dead_s in enumerate(self._dead_s, 1) if dead_s >= _DEAD_AFTER_S])


def dead_channels_text(health: Health) -> str:
    """Say which they are, and what that does."""
    dead = health.dead_channels
    subject = f"channel {dead[0]} carries" if len(dead) == 1 else f"channels {', '.join(map(str, dead))} carry"
    return f"{subject} no signal, so the mix reads {-level_db(1 - len(dead) / len(health.rms_dbfs)):.0f} dB low"
