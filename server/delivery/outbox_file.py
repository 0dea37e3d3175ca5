"""The outbox's copy on disk. Writes go, in order, to one thread; if they fail, delivery goes on."""

import asyncio
import logging
import sqlite3
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ..common.database import Unusable, open_database, transaction
from ..model.event import Event
from .message import Message, worded

KEPT_REFUSALS = 100
_MIGRATIONS = (
    "CREATE TABLE outbox (number INTEGER PRIMARY KEY, target TEXT, id TEXT, body TEXT, UNIQUE (target, id))",
    """
    CREATE TABLE open (id TEXT PRIMARY KEY, event TEXT); -- alerts that have begun and not ended
    CREATE TABLE refused (number INTEGER PRIMARY KEY, time REAL, target TEXT, cause TEXT, body TEXT);
    INSERT OR IGNORE INTO open SELECT json_extract(body, '$.id'), body FROM outbox WHERE id LIKE '%-started'
        AND json_extract(body, '$.id') || '-ended' NOT IN (SELECT id FROM outbox)
    """,
)
_log = logging.getLogger(__name__)

Statement = tuple[str, tuple[object, ...]]


class OutboxFile:
    """`waiting` and `left_open` are what the last run left."""

    def __init__(self, folder: Path | None) -> None:
        self.waiting: list[tuple[str, Message]] = []
        self.left_open: list[Event] = []
        self.has_failed = folder is None
        self._thread = ThreadPoolExecutor(1, "outbox")
        self._last_write: Future[None] | None = None
        self._connection: sqlite3.Connection | None = None
        try:
            if folder is not None:
                self._connection = connection = open_database(folder / "outbox.sqlite", _MIGRATIONS)
                rows = connection.execute("SELECT target, id, body FROM outbox ORDER BY number")
                self.waiting = [(target, worded(Message(*message).fields)) for target, *message in rows]
                self.left_open = [
                    Event.model_validate_json(text) for (text,) in connection.execute("SELECT event FROM open")
                ]
        except (Unusable, sqlite3.Error, OSError, ValueError, KeyError) as error:
            self.has_failed = True
            _log.warning("Alerts that wait will not survive a restart: %s.", error)

    def add(self, event: Event, message: Message, targets: list[str]) -> None:
        queued = [("INSERT OR IGNORE INTO outbox VALUES (NULL, ?, ?, ?)", (target, *message)) for target in targets]
        if event.end is None:
            self._write(*queued, ("INSERT OR REPLACE INTO open VALUES (?, ?)", (event.id, event.model_dump_json())))
        else:
            self._write(*queued, ("DELETE FROM open WHERE id = ?", (event.id,)))

    def refresh(self, event: Event) -> None:
        self._write(("UPDATE open SET event = ? WHERE id = ?", (event.model_dump_json(), event.id)))

    def remove(self, target: str, message: Message) -> None:
        self._write(("DELETE FROM outbox WHERE target = ? AND id = ?", (target, message.id)))

    def keep_refused(self, target: str, message: Message, cause: str) -> None:
        self._write(
            ("INSERT INTO refused VALUES (NULL, ?, ?, ?, ?)", (time.time(), target, cause, message.body)),
            ("DELETE FROM refused WHERE number <= (SELECT max(number) FROM refused) - ?", (KEPT_REFUSALS,)),
        )

    async def written(self, timeout_s: float) -> bool:
        """Wait for all writes so far, and return whether they are done."""
        if self._last_write is None or self._last_write.done():
            return True
        return bool((await asyncio.wait([asyncio.wrap_future(self._last_write)], timeout=timeout_s))[0])

    async def close(self, timeout_s: float) -> None:
        if self._connection is not None:
            self._last_write = self._thread.submit(self._connection.close)
        self.has_failed |= not await self.written(timeout_s)
        self._connection = None
        self._thread.shutdown(wait=False)

    def _write(self, *statements: Statement) -> None:
        if self._connection is not None:
            self._last_write = self._thread.submit(self._execute, self._connection, statements)

    def _execute(self, connection: sqlite3.Connection, statements: tuple[Statement, ...]) -> None:
        try:
            with transaction(connection):
                for statement in statements:
                    connection.execute(*statement)
        except sqlite3.Error as error:
            if not self.has_failed:
                _log.warning("Alerts that wait may not survive a restart: %s.", error)
            self.has_failed = True
