"""What a running service remembers and tells: its history, events, rules, baselines and deliveries."""

import asyncio
import contextlib
import functools
import logging
import sqlite3
import threading
from collections.abc import Callable, Coroutine, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .config import Config
from .errors import UserError, shown
from .events.event import Event
from .events.journal import Journal
from .events.outbox import Outbox
from .events.watcher import Watcher
from .history.archive import FAULTS, Archive
from .history.reading import read_events
from .json_file import JsonFile
from .pipeline.pipeline import Pipeline

MAX_BASELINES = 100
_TICK_S = 0.25
_log = logging.getLogger(__name__)


def _claim(folder: Path) -> sqlite3.Connection:
    """Hold SQLite's lock on an empty file, which the system gives up however the process ends."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    lock = sqlite3.connect(folder / "lock", timeout=0, isolation_level=None, check_same_thread=False)
    lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    return lock


class Logbook:
    def __init__(self, pipelines: Mapping[str, Pipeline], config: Config) -> None:
        self._pipelines, self._config = pipelines, config
        self._check_config()
        targets = [target for target in ("webhook", "mqtt") if getattr(config, target)]
        folder, reason, self._lock = config.data_folder, "history is switched off", None
        try:
            self._lock = _claim(folder) if config.history or targets else None
        except (OSError, sqlite3.Error) as error:
            busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            reason = (
                f"another Hertzfall is using {folder}; give this one its own --data-dir"
                if busy
                else f"cannot use {folder}: {error}"
            )
            _log.warning("Going on without history: %s.", reason)
        self.archive = Archive(
            folder if self._lock and config.history else None, reason, config.history_days, config.history_mb
        )
        self.journal = Journal(self.archive.add_event)
        self.outbox = Outbox(folder if self._lock else None, targets)
        self._baselines = JsonFile(folder / "baselines.json", dict[str, dict[str, float]])
        self._saving = threading.Lock()
        saved = self._baselines.load()
        self.watchers = {
            name: Watcher(
                pipeline,
                [rule for rule in config.rules if rule.source in (None, name)],
                saved.get(name, {}),
                self.journal,
                functools.partial(self.archive.add_rows, name) if self.archive.is_on else None,
            )
            for name, pipeline in pipelines.items()
        }
        self._tasks: list[asyncio.Task[None]] = []

    def _check_config(self) -> None:
        names = [rule.name for rule in self._config.rules]
        for rule in self._config.rules:
            if rule.source is not None and rule.source not in self._pipelines:
                raise UserError(f"the rule {shown(rule.name)} names an unknown source, {shown(rule.source)}")
            if names.count(rule.name) > 1:
                raise UserError(f"two rules are named {shown(rule.name)}")
        if self._config.mqtt and find_spec("aiomqtt") is None:
            raise UserError("MQTT needs the package aiomqtt: install Hertzfall with the extra [mqtt]")

    def start(self, tell: Callable[[Event], None]) -> None:
        """Call this on the event loop, where `tell` will get each event as it begins and ends."""
        loop = asyncio.get_running_loop()

        def on_loop(event: Event) -> None:
            tell(event)
            if event.kind == "alert":
                self.outbox.add(event)

        def listener(event: Event) -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(on_loop, event)

        self.journal.listeners.append(listener)
        self.archive.start()
        self._tasks = [asyncio.create_task(job) for job in (self._tick(), *self._deliveries())]

    async def stop(self, timeout_s: float) -> None:
        for watcher in self.watchers.values():
            watcher.finish()
        await asyncio.sleep(0)  # the alerts that have just ended reach the outbox
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks, timeout=timeout_s)
        self.outbox.close()
        self.archive.stop(timeout_s)
        if self._lock is not None:
            self._lock.close()

    def _deliveries(self) -> list[Coroutine[Any, Any, None]]:
        jobs, config = [], self._config
        if config.webhook:
            from .events.webhook import deliver_by_webhook

            jobs.append(deliver_by_webhook(self.outbox, config.webhook))
        if config.mqtt:
            from .events.mqtt import MqttDelivery

            sources = {name: (pipeline, self.watchers[name]) for name, pipeline in self._pipelines.items()}
            jobs.append(MqttDelivery(self.outbox, config.mqtt, config.mqtt_prefix, sources).run())
        return jobs

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S if self._config.rules else 2 * _TICK_S)
            for watcher in self.watchers.values():
                watcher.tick()

    def events(self, source: str, start: float, end: float, kind: str | None, limit: int) -> list[Event]:
        """Return the latest that overlap the span, oldest first. This reads the disk."""
        found = {}
        if self.archive.is_on and self.archive.path is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                found = {event.id: event for event in read_events(self.archive.path, source, start, end, kind, limit)}
        for event in self.journal.recent():
            found.pop(event.id, None)
            if (
                event.source == source
                and kind in (None, event.kind)
                and event.start <= end
                and (event.end or end) >= start
            ):
                found[event.id] = event
        return sorted(found.values(), key=lambda event: event.start)[-limit:]

    def save_baseline(self, source: str, name: str) -> Mapping[str, float]:
        """This writes to the disk."""
        watcher = self.watchers[source]
        with self._saving:
            baselines = {
                key: dict(value) for key, value in {**watcher.baselines, name: watcher.recent_baseline()}.items()
            }
            if len(baselines) > MAX_BASELINES:
                raise UserError(f"a source may have at most {MAX_BASELINES} baselines; save over one of them")
            self._baselines.save(source, baselines)
            watcher.baselines = baselines
        return baselines[name]
