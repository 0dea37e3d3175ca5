"""Watches a source's samples for their level, clipping, digital silence and faults."""

from typing import NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import FLOOR_DB, level_db
from hertzfall.dsp.core.faults import CLIPPED, ENERGY, FAULTY, PEAK, tally_block

from ..model.selection import Channel

_PERIOD_S = 0.1
_CLIPPING_SHOWN_S = 2.0
_SILENT_AFTER_S = 1.0


class Health(NamedTuple):
    """The levels, one for each channel, are of the last period, which live is 0.1 s; the counts are since the start."""

    peak_dbfs: tuple[float, ...] = ()
    rms_dbfs: tuple[float, ...] = ()
    clipping: bool = False
    silent: bool = False
    clipped_samples: int = 0
    non_finite_samples: int = 0

    def levels(self, channel: Channel) -> dict[str, float]:
        chosen = slice(None) if channel == "mix" else slice(channel - 1, channel)
        powers = [10 ** (level / 10) for level in self.rms_dbfs[chosen]]
        return {
            "rms_dbfs": round(level_db(sum(powers) / max(1, len(powers))), 3),
            "peak_dbfs": round(max(self.peak_dbfs[chosen], default=FLOOR_DB), 3),
        }


class InputChecks:
    def __init__(self, sample_rate: int, channels: int, before: Health, period_s: float = _PERIOD_S) -> None:
        """The counts go on from `before`."""
        self.health = Health(clipped_samples=before.clipped_samples, non_finite_samples=before.non_finite_samples)
        self._sample_rate, self._period_s = sample_rate, period_s
        self._tally = np.zeros((4, channels))
        self._samples = 0
        self._silent_s = 0.0
        self._unclipped_s = _CLIPPING_SHOWN_S

    def add(self, block: Floats) -> None:
        """Count a block, and zero its faulty samples."""
        tally_block(block, self._tally)
        self._samples += len(block)
        if self._samples >= self._period_s * self._sample_rate:
            self.close_period()

    def close_period(self) -> None:
        if not self._samples:
            return
        tally, period_s = self._tally.tolist(), self._samples / self._sample_rate
        clipped = int(sum(tally[CLIPPED]))
        self._silent_s = 0.0 if any(tally[PEAK]) else self._silent_s + period_s
        self._unclipped_s = 0.0 if clipped else self._unclipped_s + period_s
        self.health = Health(
            tuple([level_db(peak * peak) for peak in tally[PEAK]]),
            tuple([level_db(2 * energy / self._samples) for energy in tally[ENERGY]]),
            self._unclipped_s < _CLIPPING_SHOWN_S,
            self._silent_s >= _SILENT_AFTER_S,
            self.health.clipped_samples + clipped,
            self.health.non_finite_samples + int(sum(tally[FAULTY])),
        )
        self._tally.fill(0)
        self._samples = 0
