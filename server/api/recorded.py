"""Finds a source for the routes that read the past, where it need not be live."""

import contextlib

from ..common.errors import UnknownSource
from ..history.sources import recorded_sources
from ..history.writer import FAULTS
from ..service.interface import LocalService
from .throttle import run_costly


async def live_or_recorded(service: LocalService, name: str | None) -> str:
    """Return the name, or for None that of the first live source. Raise UnknownSource."""
    try:
        return service.unit(name).name
    except UnknownSource:
        if name is not None and service.history.is_on and (path := service.history.path) is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                if await run_costly(lambda: recorded_sources(path, name)):
                    return name
        raise
