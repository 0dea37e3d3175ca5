"""How a measurement is declared. Its route, its place in `analyse`, its throttling and its warm-up follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

from pydantic import Field

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import FLOOR_POWER, level_db

from ..model.calibration import LevelScale
from ..model.selection import Channel, Selection
from ..model.sound import Tone
from ..model.status import Reading
from ..pipeline.checks import Health
from ..pipeline.layout import TAPE_S
from ..pipeline.meters import Meters

Fields = dict[str, Any]  # JSON values, and arrays for long lists of numbers
Asked = TypeVar("Asked", bound=Selection)
Seconds = Annotated[float, Field(gt=0, le=TAPE_S, description="How much of the latest audio to measure.")]


def ratio_db(power: float, over: float = 1.0) -> float:
    return round(level_db(max(power, FLOOR_POWER * over) / over), 3) + 0.0


class Audio(NamedTuple):
    """What is measured: the latest of a live source, or the start of a file. Channels count its columns from 1."""

    samples: Floats
    sample_rate: int
    scale: LevelScale
    meters: Meters
    health: Health
    source_channels: Sequence[int]  # the number that each column has at the source

    def chosen(self, channel: Channel) -> tuple[Floats, Doubles]:
        """Return the columns that make up a channel, and what their powers are multiplied by."""
        weights = self.scale.weights(channel)
        return self.samples[:, weights > 0], weights[weights > 0]


class WholeMeasurement(Generic[Asked]):
    """A measurement of a whole file. As it stands, it is the live one on the file's first minute."""

    def __init__(
        self, compute: Callable[[Audio, Asked], Fields], query: Asked, sample_rate: int, scale: LevelScale
    ) -> None:
        self.compute, self.query, self.sample_rate = compute, query, sample_rate

    def add(self, samples: Floats) -> None:
        """See each block of the file."""

    def finish(self, start: Audio) -> Any:
        return self.compute(start, self.query)


@dataclass(frozen=True, kw_only=True)
class Measurement(Generic[Asked]):
    name: str  # of its route, and of its key in `analyse --json`
    summary: str
    query: type[Asked]  # in `analyse`, the flags of the same names fill it
    result: type[Reading]
    samples_wanted: Callable[[Asked, int], int]  # given the sample rate
    compute: Callable[[Audio, Asked], Fields]  # runs on a thread; the result's fields but for `Reading`'s own
    cost_s: float | None  # the least that a request is charged; None if it is too cheap to limit
    min_samples: int = 2
    whole: type[WholeMeasurement[Asked]] | None = WholeMeasurement  # None keeps it out of `analyse`
    needs_flag: str | None = None  # `analyse` gives it only with this flag
    holds_audio: bool = False  # then it does not cross the fleet
    complete_query: Callable[[Asked, Sequence[Tone]], Asked] | None = None  # from a live source's current sounds
