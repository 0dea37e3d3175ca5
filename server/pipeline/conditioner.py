"""The filters that samples pass before any measurement: the pre-filter, then each microphone's correction."""

import numpy as np

from hertzfall.dsp import FirFilter
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.filters.fir_design import correction_taps

from ..calibration import Corrections
from ..settings import Settings


class Conditioner:
    def __init__(self, sample_rate: int, channels: int, settings: Settings, corrections: Corrections) -> None:
        self._filters: list[tuple[list[int], FirFilter]] = []
        if (taps := settings.prefilter_taps(sample_rate, corrections.taps)) is not None:
            self._filters.append((list(range(channels)), FirFilter(taps)))
        responses = [corrections.of(channel + 1).response for channel in range(channels)]
        for response in filter(None, dict.fromkeys(responses)):
            taps = correction_taps(sample_rate, np.array(response.frequencies_hz), np.array(response.levels_db))
            self._filters.append(([i for i, each in enumerate(responses) if each == response], FirFilter(taps)))
        self.memory = sum(fir.taps.size for _, fir in self._filters)  # how many past samples shape the next

    def process(self, block: Floats) -> Floats:
        """Filter finite samples in place."""
        for columns, fir in self._filters:
            block[:, columns] = fir.process(block[:, columns])
        return block

    def break_stream(self) -> None:
        for _, fir in self._filters:
            fir.reset()
