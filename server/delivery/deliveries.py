"""The outbox and the tasks that empty it, one for each target that is configured."""

import asyncio
import functools
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from ..common.errors import UserError
from ..common.supervision import Faults, Supervisor, cancel
from ..config import Config
from ..monitor.monitor import MonitoredSource
from .outbox import Outbox


def delivery_targets(config: Config) -> list[str]:
    if config.mqtt and find_spec("aiomqtt") is None:
        raise UserError("MQTT needs the package aiomqtt: install Hertzfall with the extra [mqtt]")
    return [target for target, address in (("webhook", config.webhook), ("mqtt", config.mqtt)) if address]


class Deliveries:
    """Use it on the event loop."""

    def __init__(self, config: Config, folder: Path | None, faults: Faults) -> None:
        self.outbox = Outbox(folder, delivery_targets(config))
        self._config, self._faults = config, faults
        self._tasks: list[asyncio.Task[None]] = []

    def start(self, sources: Callable[[], Sequence[MonitoredSource]]) -> None:
        """`sources` gives them as they are at the time."""
        for target in self.outbox.queues:
            job = functools.partial(self._deliver, target, sources)
            supervisor = Supervisor(self._faults, f"delivery by {target}")
            self._tasks.append(asyncio.create_task(supervisor.keep_running(job)))

    async def stop(self, timeout_s: float) -> None:
        await cancel(self._tasks)
        await self.outbox.close(timeout_s)

    async def _deliver(self, target: str, sources: Callable[[], Sequence[MonitoredSource]]) -> None:
        """The clients are imported only when needed: one is an extra, and both are slow to import."""
        if target == "webhook":
            from .webhook import deliver_by_webhook

            await deliver_by_webhook(self.outbox, self._config.webhook)
        else:
            from .mqtt import MqttDelivery

            await MqttDelivery(self.outbox, self._config.mqtt, self._config.mqtt_prefix, sources).run()
