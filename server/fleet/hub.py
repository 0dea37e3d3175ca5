"""A hub: the same page and API, answered by the nodes."""

import asyncio
import contextlib
import functools
import time
from typing import TYPE_CHECKING

from pydantic import ValidationError
from starlette.types import ASGIApp

from ..common.supervision import Faults
from ..config import Config
from ..model.status import Overview, SourceStatus
from ..model.view import View
from ..service.interface import Sample
from ..service.metrics import status_samples
from ..stream.audience import Audience
from ..stream.outlet import Join, Leave
from ..stream.viewer import Viewer
from .forwarding import Forwarding
from .link import ALIVE, ROLL, Link, unpacked
from .relay import Relay
from .roster import Heartbeat, Roster

if TYPE_CHECKING:
    from nats.aio.msg import Msg


_ROLL_S = 0.4


class Hub:
    is_hub = True

    def __init__(self, config: Config) -> None:
        self.faults = Faults("The hub")
        self.audience = Audience(config.max_viewers, self.faults)
        self._link = Link(config, "hertzfall hub")
        self._roster = Roster(self._broker_fault)
        self._relays: dict[View, Relay] = {}
        self._tidied = time.monotonic()

    def forwarding(self, app: ASGIApp) -> ASGIApp:
        return Forwarding(app, self._link, self._roster)

    async def start(self) -> None:
        """Give the nodes a moment to answer the roll, so that a viewer who comes straight back finds its source."""

        async def call_the_roll() -> None:
            await self._link.publish(ROLL, b"")

        self._link.start({f"{ALIVE}.*": self._on_heartbeat}, call_the_roll)
        await asyncio.sleep(_ROLL_S)

    async def stop(self) -> None:
        await self._link.stop()

    def _broker_fault(self) -> str:
        return "" if self._link.is_up else "the hub has no connection to the broker"

    async def _on_heartbeat(self, message: "Msg") -> None:
        with contextlib.suppress(ValueError, ValidationError):
            self._roster.hear(Heartbeat.model_validate(unpacked(message.data)[0]))
        if time.monotonic() - self._tidied > 60:
            self._tidied = time.monotonic()
            self._roster.forget_the_long_gone()

    async def overview(self) -> Overview:
        return Overview(sources=self._roster.overviews())

    def statuses(self) -> list[SourceStatus]:
        return list(self._roster.overviews())

    def problems(self) -> list[str]:
        twins = [f"two nodes are named {node}" for node in self._roster.twins()]
        return [*filter(None, [self._broker_fault()]), *twins, *self.faults.current()]

    def metrics(self) -> list[Sample]:
        samples: list[Sample] = [("broker_up", {}, self._link.is_up), ("viewers", {}, self.audience.viewers)]
        for source in self._roster.overviews():
            samples += status_samples(source)
            if source.level_db is not None:
                labels = {"source": source.name, "unit": source.unit, "level": "las"}
                samples.append(("level_db", labels, source.level_db))
        return samples

    async def offer(self, view: View) -> tuple[View, Join]:
        view = view.model_copy(update={"source": self._roster.find(view.source)[1].name})
        self.audience.check_view(view)
        return view, functools.partial(self._join, view)

    def _join(self, view: View, viewer: Viewer, fresh: bool) -> Leave:
        if view not in self._relays:
            self._relays[view] = Relay(view, self._link, self._roster, self.audience, self.faults)
        self._relays[view].add(viewer, fresh)
        return functools.partial(self._leave, view, viewer)

    def _leave(self, view: View, viewer: Viewer) -> None:
        group = self._relays[view].group
        group.remove(viewer)
        if not group.viewers:
            self._relays.pop(view).close()
