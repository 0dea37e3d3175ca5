"""The outbox and the tasks that empty it, one for each target."""

import asyncio
import functools
import hashlib
from collections.abc import Sequence
from importlib.util import find_spec
from urllib.parse import urlsplit

from ..common.data_folder import DataFolder
from ..common.errors import Conflict, Unknown, UserError, shown
from ..common.supervision import Faults, Supervisor, cancel
from ..config import Config
from ..model.status import TargetStatus
from .added_targets import AddedTargets
from .message import trial_message
from .outbox import Outbox
from .target import Sources, Target

_FLUSH_S = 3.0


def delivery_targets(config: Config) -> list[Target]:
    """Return those of the configuration. The clients are imported only when needed, since all are slow to import."""
    if config.mqtt and find_spec("aiomqtt") is None:
        raise UserError("mqtt needs the package aiomqtt: install Hertzfall with the extra [mqtt]")

    async def by_webhook(outbox: Outbox, _: Sources) -> None:
        from .webhook import deliver_by_webhook

        await deliver_by_webhook(outbox, config.webhook)

    async def by_mqtt(outbox: Outbox, sources: Sources) -> None:
        from .mqtt import MqttDelivery

        await MqttDelivery(outbox, config.mqtt, config.mqtt_prefix, sources).run()

    targets = (
        [Target("webhook", f"Webhook to {urlsplit(config.webhook).hostname}", by_webhook)] if config.webhook else []
    )
    targets += [Target("mqtt", f"MQTT on {urlsplit(config.mqtt).hostname}", by_mqtt)] if config.mqtt else []
    return targets + [
        _notifier(address, number, config) for number, address in enumerate(dict.fromkeys(config.notify), 1)
    ]


def _notifier(address: str, number: int, config: Config) -> Target:
    from .notify import Notifier
    from .plugins import configured_plugins

    notifier = Notifier(configured_plugins(address, number), config.public_url)
    name = f"notify-{hashlib.sha256(address.encode()).hexdigest()[:6]}"
    return Target(name, notifier.service, lambda outbox, _: notifier.run(outbox, name))


class Deliveries:
    """Use it on the event loop."""

    def __init__(
        self, targets: Sequence[Target], folder: DataFolder | None, faults: Faults, added: AddedTargets | None = None
    ) -> None:
        """`targets` are fixed. `folder` is None unless it has been claimed."""
        self._targets = {target.name: target for target in (*targets, *(added.targets() if added else ()))}
        self.outbox = Outbox(folder, list(self._targets))
        self._faults, self._added = faults, added
        self._sources: Sources = list
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._changing = asyncio.Lock()

    def start(self, sources: Sources) -> None:
        self._sources = sources
        for target in self._targets.values():
            self._start(target)

    def _start(self, target: Target) -> None:
        job = functools.partial(target.deliver, self.outbox, self._sources)
        supervisor = Supervisor(self._faults, f"delivery by {target.name}")
        self._tasks[target.name] = asyncio.create_task(supervisor.keep_running(job))

    async def stop(self, timeout_s: float) -> None:
        await self.outbox.flush(_FLUSH_S)
        await cancel(list(self._tasks.values()))
        await self.outbox.close(timeout_s - _FLUSH_S)

    async def add(self, address: str) -> str:
        """Store a target, start delivering to it, and return its name."""
        if self._added is None:
            raise Conflict("the targets are fixed in the configuration")
        async with self._changing:
            target = await asyncio.to_thread(self._added.add, address)
            await self.outbox.add_target(target.name, self._added.folder)
            self._targets[target.name] = target
            self._start(target)
        return target.name

    async def remove(self, name: str) -> None:
        """Forget a target that was added, and the messages that wait for it."""
        async with self._changing:
            if name not in self._targets:
                raise Unknown(f"there is no target named {shown(name)}")
            if self._added is None or name not in self._added:
                raise Conflict(f"the target {shown(name)} is fixed in the configuration; remove it there")
            await asyncio.to_thread(self._added.remove, name)
            await cancel([self._tasks.pop(name)])
            del self._targets[name]
            self.outbox.remove_target(name)

    def statuses(self) -> list[TargetStatus]:
        return [
            TargetStatus(
                name=target.name,
                title=target.title,
                state="failing" if queue.fault else "refusing" if queue.last_refusal else "ok",
                detail=queue.fault or queue.last_refusal,
                waiting=len(queue.messages),
                delivered=queue.delivered,
                refused=queue.refused,
                dropped=queue.dropped,
                delivered_at=queue.delivered_at,
            )
            for target, queue in zip(self._targets.values(), self.outbox.queues.values(), strict=True)
        ]

    def send_trial(self, name: str | None, source: str) -> None:
        """To one target, or with None to all."""
        if not self._targets:
            raise UserError(
                "there is no target; add one in the Alerts view, or start with --webhook, --notify or --mqtt"
            )
        if name is not None and name not in self.outbox.queues:
            raise UserError(f"unknown target {shown(name)}; there are: {', '.join(self.outbox.queues)}")
        for target in self.outbox.queues if name is None else [name]:
            self.outbox.add_trial(target, trial_message(source))
