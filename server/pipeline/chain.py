"""What samples pass before any analysis, live or from a file: checks, the pre-filter, and calibration."""

from collections.abc import Callable, Sequence

import numpy as np

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.faults import tally_block

from ..model.calibration import Corrections, LevelScale
from ..model.settings import Settings, Setup
from .checks import InputChecks
from .filters import Filters

_GLIDE_S = 0.5


class Chain:
    """`channels` are the numbers, from 1, of the source's channels that the blocks hold."""

    def __init__(self, sample_rate: int, channels: Sequence[int], checks: InputChecks) -> None:
        self.checks = checks
        self.filters = Filters(sample_rate, channels, Setup(Settings(), Corrections()))
        self._sample_rate, self._channels = sample_rate, channels
        self._made_for: object = ("none", [None] * len(channels))
        self._glide: Floats | None = None

    def configure(self, setup: Setup, past: Callable[[int], Floats] | None = None) -> LevelScale:
        """Make the filters, unless they stay the same, and return the scale of the levels that follow.

        New filters go on from `past(count)`, the latest samples. After a UserError, all is as it was.
        """
        wanted = setup.settings.prefilter, [setup.corrections.of(channel).response for channel in self._channels]
        if wanted != self._made_for:
            old, new = self.filters, Filters(self._sample_rate, self._channels, setup)
            self.filters, self._made_for = new, wanted
            if past is not None:
                samples = past(new.reach + old.held)
                tally_block(samples, np.zeros((4, samples.shape[1])))  # for zeroing what is not finite
                new.take_over(max(samples, old.recent, key=len), old.held)
                self._start_glide(np.array(self.checks.health.offsets or 0.0) * (old.dc_gains - new.dc_gains))
        return setup.corrections.scale(self._channels)

    def process(self, block: Floats) -> Floats:
        """Check (samples, channels), which may be overwritten, and return what comes out of the filters."""
        self.checks.add(block)
        return self.filters.process(block)

    def smoothed(self, block: Floats) -> Floats:
        """Where new filters pass another share of a DC offset, turn that step, which would be a click, into a glide."""
        if self._glide is not None:
            block = block.copy()
            block[: len(self._glide)] += self._glide[: len(block)]
            self._glide = self._glide[len(block) :] if len(self._glide) > len(block) else None
        return block

    def _start_glide(self, steps: Doubles) -> None:
        if self._glide is not None:
            steps = steps + self._glide[0]
        if steps.any():
            fall = np.cos(np.linspace(0, np.pi / 2, round(_GLIDE_S * self._sample_rate))) ** 2
            self._glide = np.outer(fall.astype(np.float32), steps.astype(np.float32))
