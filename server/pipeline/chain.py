"""What samples pass before any analysis, live or from a file: checks, the pre-filter, and calibration."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hertzfall.dsp import FirFilter
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.filters.fir_design import correction_taps

from ..model.calibration import Corrections, LevelScale
from ..model.settings import Setup
from .checks import InputChecks


class Chain:
    """`channels` are the numbers, from 1, of the source's channels that the blocks hold."""

    def __init__(self, sample_rate: int, channels: Sequence[int], checks: InputChecks) -> None:
        self.checks = checks
        self._sample_rate, self._channels = sample_rate, channels
        self._filters: list[tuple[list[int], FirFilter]] = []
        self._made_for: tuple[str, Corrections] | None = None

    @property
    def has_filters(self) -> bool:
        return bool(self._filters)

    def configure(self, setup: Setup, past: Callable[[int], Floats] | None = None) -> LevelScale:
        """Make the filters, unless they stay the same, and return the scale of the levels that follow.

        New filters are run in on `past(count)`, the latest samples. After a UserError, all is as it was.
        """
        wanted = setup.settings.prefilter, setup.corrections
        if wanted != self._made_for:
            self._filters, self._made_for = list(self._make_filters(setup)), wanted
            if past is not None and self._filters:
                samples = past(sum(fir.taps.size for _, fir in self._filters))
                self._filter(np.nan_to_num(samples, posinf=0, neginf=0))
        return setup.corrections.scale(self._channels)

    def process(self, block: Floats) -> None:
        """Check and filter (samples, channels) in place."""
        self.checks.add(block)
        self._filter(block)

    def break_stream(self) -> None:
        for _, fir in self._filters:
            fir.reset()

    def _filter(self, block: Floats) -> None:
        for columns, fir in self._filters:
            block[:, columns] = fir.process(block[:, columns])

    def _make_filters(self, setup: Setup) -> Iterator[tuple[list[int], FirFilter]]:
        if (taps := setup.settings.prefilter_taps(self._sample_rate, setup.corrections.taps)) is not None:
            yield list(range(len(self._channels))), FirFilter(taps)
        responses = [setup.corrections.of(channel).response for channel in self._channels]
        for response in filter(None, dict.fromkeys(responses)):
            taps = correction_taps(self._sample_rate, np.array(response.frequencies_hz), np.array(response.levels_db))
            yield [column for column, each in enumerate(responses) if each == response], FirFilter(taps)
