"""A source's filters, run so that their results line up with their input and neither end of it is a step."""

import math
from collections.abc import Sequence

import numpy as np

from hertzfall.dsp import FirFilter
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.filters.fir_design import correction_taps
from hertzfall.dsp.filters.prediction import FITTED_S, MOST_FITTED, predict_after, predict_before

from ..model.settings import Setup


class Filters:
    """The pre-filter and the microphones' corrections. Every sample gives one result, `held` samples later."""

    def __init__(self, sample_rate: int, channels: Sequence[int], setup: Setup) -> None:
        self._stages: list[tuple[list[int], FirFilter]] = []
        self._delay = 0
        if (taps := setup.settings.prefilter_taps(sample_rate, setup.corrections.taps)) is not None:
            self._stages.append((list(range(len(channels))), FirFilter(taps)))
            self._delay = int(np.abs(taps).argmax())
        responses = [setup.corrections.of(channel).response for channel in channels]
        for response in filter(None, dict.fromkeys(responses)):
            taps = correction_taps(sample_rate, np.array(response.frequencies_hz), np.array(response.levels_db))
            self._stages.append(
                ([column for column, each in enumerate(responses) if each == response], FirFilter(taps))
            )
        self.recent: Floats = np.zeros((0, len(channels)), np.float32)  # at least the samples held
        self.reach = sum(sorted(fir.taps.size for _, fir in self._stages)[-2:])  # no channel passes more than two
        self.dc_gains: Doubles = np.ones(len(channels))
        for columns, fir in self._stages:
            self.dc_gains[columns] *= fir.taps.sum()
        self._least_opening = max(self._delay, math.ceil(FITTED_S * sample_rate)) if self._stages else 0
        self._restart()

    def take_over(self, past: Floats, owed: int) -> None:
        """Go on from other filters, which were given `past` and had yet to answer its last `owed` samples."""
        self.recent, self.held = past, owed
        self._unwanted = self._delay + len(past) - owed

    def process(self, block: Floats) -> Floats:
        """Return the results that are due, which may be more or fewer. The block may be overwritten."""
        if self._is_running and not self._stages:
            return block
        self.held += len(block)
        self.recent = np.concatenate([self.recent, block])
        if not self._is_running:
            if len(self.recent) < self._least_opening:
                return block[:0]
            block = self._run_in()
        self.recent = self.recent[-max(MOST_FITTED, self._delay) :] if self._stages else self.recent[:0]
        return self._answer(block)

    def finish(self) -> Floats:
        """Return the results still owed. The next block begins a new stream."""
        rest = self.recent[:0]
        if self.held:
            opening = rest if self._is_running else self._run_in()
            rest = self._answer(np.concatenate([opening, predict_after(self.recent, self._delay)]))
        self._restart()
        return rest

    def _restart(self) -> None:
        self.recent = self.recent[:0]
        self.held = 0
        self._unwanted = self._delay  # results that stand for samples before those held
        self._is_running = False

    def _run_in(self) -> Floats:
        """Fill the filters with what might have gone before, and return the stream so far."""
        self._is_running = True
        if self._stages:
            self._convolve(predict_before(self.recent, self.reach))
        return self.recent.copy()

    def _answer(self, block: Floats) -> Floats:
        results = self._convolve(block)[self._unwanted :]
        self._unwanted = max(0, self._unwanted - len(block))
        self.held -= len(results)
        return results

    def _convolve(self, block: Floats) -> Floats:
        for columns, fir in self._stages:
            block[:, columns] = fir.process(block[:, columns])
        return block
