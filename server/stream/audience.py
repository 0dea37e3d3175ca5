"""All the viewers of one service together: how many there may be, and how often each is sent to."""

import time

from ..errors import UserError
from .turns import Turns
from .viewer import Farewell

MAX_VIEWS = 256
MOST_VIEW_LOAD = 0.4  # of a core, by `Feed.load`'s estimate

_LEAST_S_A_VIEWER, _MOST_S_A_VIEWER = 1e-4, 1e-3
_NOTICEABLE_S = 0.015
_BUSY, _IDLE = 0.85, 0.7
_PERIOD_S = 0.5


class Crowded(UserError):
    """A limit on viewers or views has been reached."""


def farewell_for(error: UserError) -> Farewell:
    return Farewell(1013 if isinstance(error, Crowded) else 1008, str(error))


class Audience:
    """A send costs far more than a row does. So in a crowd each viewer gets fewer messages, with more in each."""

    def __init__(self, most_viewers: int) -> None:
        self.viewers = self.views = 0
        self.view_load = 0.0
        self.turns = Turns()
        self._most_viewers = most_viewers
        self._s_a_viewer = _LEAST_S_A_VIEWER
        self._measured = (0.0, 0.0)

    def check_viewer(self) -> None:
        if self.viewers >= self._most_viewers:
            raise Crowded(f"the limit of {self._most_viewers} viewers has been reached")

    def check_view(self, load: float) -> None:
        if self.views >= MAX_VIEWS:
            raise Crowded(
                f"the limit of {MAX_VIEWS} distinct views has been reached; viewers with equal views share one"
            )
        self.check_load(load)

    def check_load(self, load: float) -> None:
        if self.view_load + load > MOST_VIEW_LOAD:
            raise Crowded("this view would overload the service; ask for fewer bins, a lower fps or a binary format")

    def interval_s(self, now: float) -> float:
        """Return the least time between sends to one viewer. It follows the load on the calling thread."""
        since, cpu_s = self._measured
        if now - since > _PERIOD_S:
            self._measured = (now, time.thread_time())
            load = (self._measured[1] - cpu_s) / (now - since)
            factor = 1.15 if load > _BUSY else 0.9 if load < _IDLE else 1.0
            self._s_a_viewer = min(_MOST_S_A_VIEWER, max(_LEAST_S_A_VIEWER, factor * self._s_a_viewer))
        interval_s = self.viewers * self._s_a_viewer
        return interval_s if interval_s > _NOTICEABLE_S else 0.0
