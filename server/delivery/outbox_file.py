"""The outbox's copy on disk. Writes go, in order, to one thread; if they fail, they wait and delivery goes on."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor

from ..common.data_folder import DataFolder
from ..common.database import Unusable, damage_text, is_damage, open_database, transaction
from ..model.event import Event
from .message import Message, worded

KEPT_REFUSALS = 100
_NAME = "outbox.sqlite"
_MIGRATIONS = (
    "CREATE TABLE outbox (number INTEGER PRIMARY KEY, target TEXT, id TEXT, body TEXT, UNIQUE (target, id))",
    """
    CREATE TABLE open (id TEXT PRIMARY KEY, event TEXT); -- alerts that have begun and not ended
    CREATE TABLE refused (number INTEGER PRIMARY KEY, time REAL, target TEXT, cause TEXT, body TEXT);
    INSERT OR IGNORE INTO open SELECT json_extract(body, '$.id'), body FROM outbox WHERE id LIKE '%-started'
        AND json_extract(body, '$.id') || '-ended' NOT IN (SELECT id FROM outbox)
    """,
)
_QUEUE = "INSERT OR IGNORE INTO outbox VALUES (NULL, ?, ?, ?)"
_DEQUEUE = "DELETE FROM outbox WHERE target = ? AND id = ?"
_log = logging.getLogger(__name__)

Statement = tuple[str, tuple[object, ...]]
Key = tuple[object, ...]  # of the row that a statement is about


class OutboxFile:
    """`on_open` gets what the last run left: the messages that wait, by target, and the alerts that it did not end.

    That is at once, or on the event loop when a disk that was full has room.
    """

    def __init__(
        self, folder: DataFolder | None, on_open: Callable[[list[tuple[str, Message]], list[Event]], None]
    ) -> None:
        self._folder, self._on_open, self._is_off = folder, on_open, folder is None
        self._thread = ThreadPoolExecutor(1, "outbox")
        self._last_write: Future[None] | None = None
        self._connection: sqlite3.Connection | None = None
        self._unwritten: dict[Key, Statement] = {}  # the latest for each row. Only the thread uses it.
        self._is_failing = False
        self._refusals = 0

    @property
    def has_failed(self) -> bool:
        return self._is_off or self._is_failing

    @property
    def has_folder(self) -> bool:
        return self._folder is not None

    def open(self) -> None:
        self._attempt(lambda: self._open(self._on_open))

    def add(self, event: Event, message: Message, targets: list[str]) -> None:
        queued: dict[Key, Statement] = {(target, message.id): (_QUEUE, (target, *message)) for target in targets}
        self._write({**queued, (event.id,): _open_alert(event)})

    def refresh(self, event: Event) -> None:
        self._write({(event.id,): _open_alert(event)})

    def replace(self, target: str, message: Message) -> None:
        query = "INSERT INTO outbox VALUES (NULL, ?, ?, ?) ON CONFLICT (target, id) DO UPDATE SET body = excluded.body"
        self._write({(target, message.id): (query, (target, *message))})

    def remove(self, target: str, *messages: Message) -> None:
        self._write({(target, message.id): (_DEQUEUE, (target, message.id)) for message in messages})

    def keep_refused(self, target: str, message: Message, cause: str) -> None:
        self._refusals += 1
        insert = "INSERT INTO refused VALUES (NULL, ?, ?, ?, ?)", (time.time(), target, cause, message.body)
        trim = "DELETE FROM refused WHERE number <= (SELECT max(number) FROM refused) - ?", (KEPT_REFUSALS,)
        self._write({(self._refusals % KEPT_REFUSALS,): insert, (): trim})

    def retry(self) -> None:
        if self._is_failing and (self._last_write is None or self._last_write.done()):
            self._write({})

    async def written(self, timeout_s: float) -> bool:
        """Wait for all writes so far, and return whether they are done."""
        if self._last_write is None or self._last_write.done():
            return True
        return bool((await asyncio.wait([asyncio.wrap_future(self._last_write)], timeout=timeout_s))[0])

    async def close(self, timeout_s: float) -> None:
        self._write({})
        self._last_write = self._thread.submit(lambda: self._connection.close() if self._connection else None)
        self._is_failing |= not await self.written(timeout_s)
        self._thread.shutdown(wait=False)
        self._folder = None

    def _write(self, statements: Mapping[Key, Statement]) -> None:
        if self._folder is not None and not self._is_off:
            self._last_write = self._thread.submit(self._execute, statements, _running_loop())

    def _execute(self, statements: Mapping[Key, Statement], loop: asyncio.AbstractEventLoop | None) -> None:
        for key, statement in statements.items():
            if statement[0] == _DEQUEUE and key in self._unwritten and self._unwritten[key][0] == _QUEUE:
                del self._unwritten[key]  # it came and went while the disk was full
            else:
                self._unwritten[key] = statement

        def write_all() -> None:
            if connection := self._connection or self._open(
                lambda *left: loop and loop.call_soon_threadsafe(self._on_open, *left)
            ):
                with transaction(connection):
                    for statement in self._unwritten.values():
                        connection.execute(*statement)
            self._unwritten.clear()

        self._attempt(write_all)

    def _open(self, hand_on: Callable[[list[tuple[str, Message]], list[Event]], object]) -> sqlite3.Connection | None:
        if self._folder is None:
            return None
        connection = open_database(self._folder.path / _NAME, _MIGRATIONS)
        try:
            rows = connection.execute("SELECT target, id, body FROM outbox ORDER BY number")
            waiting = [(target, worded(Message(*message).fields)) for target, *message in rows]
            left_open = [Event.model_validate_json(text) for (text,) in connection.execute("SELECT event FROM open")]
        except BaseException:
            connection.close()
            raise
        self._connection = connection
        hand_on(waiting, left_open)
        return connection

    def _attempt(self, step: Callable[[], object]) -> None:
        """Damage is for good. Anything else, such as a full disk, is tried again."""
        was_failing = self._is_failing
        try:
            step()
            self._is_failing = False
        except (Unusable, sqlite3.Error, OSError, ValueError, KeyError) as error:
            self._is_failing = True
            if self._folder is not None and (is_damage(error) or not isinstance(error, sqlite3.Error | OSError)):
                path, self._is_off = self._folder.path / _NAME, True
                self._folder.report(path, str(error) if isinstance(error, Unusable) else damage_text(path, error))
            if not was_failing:
                _log.warning("Alerts that wait may not survive a restart: %s.", error)


def _running_loop() -> asyncio.AbstractEventLoop | None:
    """There is none yet while the service is being put together."""
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _open_alert(event: Event) -> Statement:
    if event.end is None:
        return "INSERT OR REPLACE INTO open VALUES (?, ?)", (event.id, event.model_dump_json())
    return "DELETE FROM open WHERE id = ?", (event.id,)
