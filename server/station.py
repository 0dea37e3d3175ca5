"""All the sources of one running service, by name."""

import asyncio
import time
from collections.abc import Mapping

from .errors import UserError, shown
from .pipeline.pipeline import Pipeline
from .settings import Settings
from .sources.base import Source
from .stream.broadcaster import Broadcaster

_START_S = 0.5
_STOP_S = 0.4


class UnknownSource(UserError):
    pass


class Station:
    def __init__(self, sources: Mapping[str, Source], settings: Settings) -> None:
        settings.check_memory(1)
        self.pipelines = {name: Pipeline(name, source, settings) for name, source in sources.items()}
        self.broadcasters: dict[str, Broadcaster] = {}

    def pipeline(self, name: str | None) -> Pipeline:
        """Return the named source's pipeline, or the first."""
        if name is None:
            return next(iter(self.pipelines.values()))
        if name not in self.pipelines:
            raise UnknownSource(f"unknown source {shown(name)}; there are: {', '.join(map(repr, self.pipelines))}")
        return self.pipelines[name]

    async def start(self) -> None:
        """Start every source, and give them a moment to open, so that the first request finds them running."""
        for name, pipeline in self.pipelines.items():
            self.broadcasters[name] = Broadcaster(pipeline)
            pipeline.start()
        deadline = time.monotonic() + _START_S
        for pipeline in self.pipelines.values():
            while pipeline.condition.state == "starting" and time.monotonic() < deadline:
                await asyncio.sleep(0.005)

    def stop(self) -> None:
        for pipeline in self.pipelines.values():
            pipeline.stop()
        deadline = time.monotonic() + _STOP_S
        for pipeline in self.pipelines.values():
            pipeline.join(max(0.0, deadline - time.monotonic()))
