"""Takes a whole input through the meters, and every measurement that is declared for one."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from hertzfall.dsp.core.arrays import Floats

from ..measure.catalogue import MEASUREMENTS
from ..measure.declaration import Audio, WholeMeasurement
from ..model.calibration import LevelScale
from ..pipeline.block import AudioBlock, Output
from ..pipeline.checks import Health
from ..pipeline.meters import Meters
from .loud_events import FileLoudEvents, Levels

EXCERPT_S = 60
_MAX_EXCERPT_VALUES = 1 << 23
_FINISHING_THREADS = 2  # pitch and distortion take the time
_MAX_WAITING = 8  # blocks; by then the search for sounds has had the first of them


class FileMeasurements(Output):
    """`flags` fill the measurements' queries. There, as in the blocks, channels are counted among `channels`."""

    def __init__(
        self,
        sample_rate: int,
        channels: Sequence[int],
        scale: LevelScale,
        flags: Mapping[str, Any],
        take_changes: Callable[[], list[float]],
    ) -> None:
        self._sample_rate, self._channels, self._scale = sample_rate, channels, scale
        self._meters = Meters(sample_rate, scale)
        self.loud = FileLoudEvents(sample_rate, self._meters, take_changes)
        self.warnings: list[str] = []  # those of the results, once it has finished
        self._excerpt: list[Floats] = []
        self._room = min(EXCERPT_S * sample_rate, _MAX_EXCERPT_VALUES // len(channels))
        self._thread = ThreadPoolExecutor(1)
        self._jobs: deque[Future[Levels]] = deque()
        self._wholes: dict[str, WholeMeasurement[Any]] = {}
        for each in MEASUREMENTS:
            if each.whole is not None and (each.needs_flag is None or each.needs_flag in flags):
                self._wholes[each.name] = each.whole(each.compute, each.query.model_validate(flags), sample_rate, scale)

    def process(self, block: AudioBlock) -> None:
        """The work goes on beside the caller's."""
        self._jobs.append(self._thread.submit(self._measure, block.samples))
        self._wait_for_all_but(_MAX_WAITING)

    def _wait_for_all_but(self, count: int) -> None:
        while len(self._jobs) > count:
            self.loud.add(self._jobs.popleft().result())

    def _measure(self, samples: Floats) -> Levels:
        levels = self.loud.meter(samples)
        for whole in self._wholes.values():
            whole.add(samples)
        if self._room > 0:
            self._excerpt.append(samples[: self._room])
            self._room -= len(samples)
        return levels

    def finish(self, health: Health) -> dict[str, Any]:
        self._wait_for_all_but(0)
        self._thread.shutdown()
        excerpt = np.concatenate(self._excerpt)
        start = Audio(excerpt, self._sample_rate, self._scale, self._meters, health, self._channels)
        with ThreadPoolExecutor(_FINISHING_THREADS) as threads:
            finished = threads.map(lambda whole: whole.finish(start), self._wholes.values())
            results = dict(zip(self._wholes, map(_without_arrays, finished), strict=True))
        for result in results.values():
            self.warnings += result.get("warnings", []) if isinstance(result, dict) else []
        return results


def _without_arrays(result: Any) -> Any:
    if isinstance(result, dict):
        return {name: _without_arrays(value) for name, value in result.items()}
    return result.astype(float).round(8).tolist() if isinstance(result, np.ndarray) else result
