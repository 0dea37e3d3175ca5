"""Alerts on their way out: a bounded queue for each target, mirrored on disk, and sent again until it is taken."""

import asyncio
import json
import logging
import sqlite3
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ..common.database import Unusable, open_database
from ..model.event import Event

MOST_WAITING = 1000
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 60.0
_MIGRATIONS = (
    "CREATE TABLE outbox (number INTEGER PRIMARY KEY, target TEXT, id TEXT, body TEXT, UNIQUE (target, id))",
)
_log = logging.getLogger(__name__)


class Message(NamedTuple):
    id: str
    body: str


class Undelivered(Exception):
    """Its text may be logged: it holds no secret."""


class TargetQueue:
    def __init__(self) -> None:
        self.messages: deque[Message] = deque()
        self.filled = asyncio.Event()
        self.dropped = self.delivered = 0
        self.fault = ""


class Outbox:
    """Use it on the event loop. Disk work goes, in order, to one thread; if that fails, delivery goes on."""

    def __init__(self, folder: Path | None, targets: Sequence[str]) -> None:
        self.queues = {target: TargetQueue() for target in targets}
        self._disk = ThreadPoolExecutor(1, "outbox")
        self._connection: sqlite3.Connection | None = None
        self._disk_failed = False
        if folder is None or not targets:
            return
        try:
            self._connection = open_database(folder / "outbox.sqlite", _MIGRATIONS)
            for target, *message in self._connection.execute("SELECT target, id, body FROM outbox ORDER BY number"):
                if target in self.queues:
                    self.queues[target].messages.append(Message(*message))
        except (Unusable, sqlite3.Error, OSError) as error:
            _log.warning("Alerts that wait will not survive a restart: %s.", error)

    def add(self, event: Event) -> None:
        state = "started" if event.end is None else "ended"
        identifier = f"{event.id}-{state}"
        message = Message(identifier, json.dumps({**event.model_dump(), "state": state, "message_id": identifier}))
        for target, queue in self.queues.items():
            if len(queue.messages) >= MOST_WAITING:
                queue.dropped += 1
                self._forget(target, queue.messages[0])
            queue.messages.append(message)
            queue.filled.set()
            self._disk.submit(self._execute, "INSERT OR IGNORE INTO outbox VALUES (NULL, ?, ?, ?)", target, *message)

    async def drain(self, target: str, send: Callable[[Message], Awaitable[None]]) -> None:
        """Send in order, for ever. A message leaves only once `send` has returned; its failure is passed on."""
        queue = self.queues[target]
        while True:
            while not queue.messages:
                queue.filled.clear()
                await queue.filled.wait()
            message = queue.messages[0]
            await send(message)
            self.report(target, "")
            queue.delivered += 1
            self._forget(target, message)

    async def persist(self, target: str, attempt: Callable[[], Awaitable[None]]) -> None:
        """Run `attempt` again after each failure, twice as long after as the last time."""
        pause_s = FIRST_PAUSE_S
        while True:
            try:
                await attempt()
            except Undelivered as fault:
                pause_s = min(2 * pause_s, LONGEST_PAUSE_S) if self.queues[target].fault else FIRST_PAUSE_S
                self.report(target, str(fault))
            await asyncio.sleep(pause_s)

    def report(self, target: str, fault: str) -> None:
        queue = self.queues[target]
        if bool(fault) != bool(queue.fault):
            _log.warning(
                "Delivery by %s %s.", target, f"is failing, and will be retried: {fault}" if fault else "works again"
            )
        queue.fault = fault

    async def close(self, timeout_s: float) -> None:
        """Wait for what is on its way to the disk, and say what will not survive."""
        try:
            await asyncio.wait_for(asyncio.wrap_future(self._disk.submit(self._close_file)), timeout_s)
        except TimeoutError:
            self._disk_failed = True
        self._disk.shutdown(wait=False)
        for target, queue in self.queues.items():
            if queue.messages and (self._connection is None or self._disk_failed):
                _log.warning(
                    "Delivery by %s: dropped %d messages, which could not be stored.", target, len(queue.messages)
                )

    def _close_file(self) -> None:
        if self._connection is not None:
            self._connection.close()

    def _forget(self, target: str, message: Message) -> None:
        if message in self.queues[target].messages:
            self.queues[target].messages.remove(message)
        self._disk.submit(self._execute, "DELETE FROM outbox WHERE target = ? AND id = ?", target, message.id)

    def _execute(self, statement: str, *values: str) -> None:
        try:
            if self._connection is not None:
                self._connection.execute(statement, values)
        except sqlite3.Error as error:
            if not self._disk_failed:
                _log.warning("Alerts that wait may not survive a restart: %s.", error)
            self._disk_failed = True
