"""Gives samples their times: counted evenly, and steered to stay in step with the wall clock."""

import time
from collections.abc import Callable

# A block can arrive late but never early. So early arrivals are believed quickly, and late ones only as
# fast as a crystal might really be slow.
_EARLY_SLEW = 0.25
_LATE_SLEW = 0.001
_JUMP_S = 0.5
_JUMP_AFTER_S = 1.0
_WALL_STEP_S = 0.05


def _wall_offset() -> float:
    return time.time() - time.monotonic()


class SampleClock:
    """Positions count samples. Observations are in monotonic time, which no one can set."""

    def __init__(self, wall_offset: Callable[[], float] = _wall_offset) -> None:
        self._read_wall_offset = wall_offset
        self._wall_offset = wall_offset()
        self._sample_rate = 1.0
        self._origin = 0.0  # the monotonic time of position 0
        self._position = 0
        self._late_since: int | None = None

    def restart(self, sample_rate: float, position: int, arrived: float) -> None:
        """Start counting afresh, after a gap."""
        self._sample_rate, self._position, self._late_since = sample_rate, position, None
        self._origin = arrived - position / sample_rate

    def observe(self, position: int, arrived: float) -> None:
        """Learn that `position` samples had come by the monotonic time `arrived`."""
        elapsed_s = (position - self._position) / self._sample_rate
        self._position = position
        late_s = arrived - self.monotonic(position)
        self._origin += min(max(late_s, -_EARLY_SLEW * elapsed_s), _LATE_SLEW * elapsed_s)
        if late_s < _JUMP_S:
            self._late_since = None
        elif self._late_since is None:
            self._late_since = position
        elif position - self._late_since > _JUMP_AFTER_S * self._sample_rate:
            self.restart(self._sample_rate, position, arrived)
        offset = self._read_wall_offset()
        if abs(offset - self._wall_offset) > _WALL_STEP_S:
            self._wall_offset = offset

    def monotonic(self, position: int) -> float:
        return self._origin + position / self._sample_rate

    def unix(self, position: int) -> float:
        return self.monotonic(position) + self._wall_offset
