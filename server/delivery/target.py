"""A place that alerts go to."""

from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from ..monitor.live import MonitoredSource
from .outbox import Outbox

Sources = Callable[[], Sequence[MonitoredSource]]  # gives them as they are at the time


class Target(NamedTuple):
    name: str  # the same from run to run, and no secret
    title: str
    deliver: Callable[[Outbox, Sources], Awaitable[None]]
