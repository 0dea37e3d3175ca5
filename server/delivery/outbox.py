"""Alerts on their way out: a bounded queue for each target, mirrored on disk, and sent again until it is taken."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence

from ..common.data_folder import DataFolder
from ..model.event import Event, stored_event
from .message import Message, Undelivered, message_of
from .outbox_file import OutboxFile

MAX_WAITING = 1000
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 60.0
_DISK_PATIENCE_S = 1.0
_POLL_S = 0.02
_log = logging.getLogger(__name__)

Send = Callable[[Message], Awaitable[None]]


class TargetQueue:
    def __init__(self) -> None:
        self.messages: deque[Message] = deque()
        self.filled = asyncio.Event()
        self.wake = asyncio.Event()  # cuts short a pause that the target did not ask for
        self.dropped = self.delivered = self.refused = self.failures = 0
        self.fault = self.last_refusal = ""
        self.delivered_at: float | None = None
        self.tries = 0  # of the first message, that count towards setting it aside


class Outbox:
    """Use it on the event loop."""

    def __init__(self, folder: DataFolder | None, targets: Sequence[str]) -> None:
        self.queues = {target: TargetQueue() for target in targets}  # replaced whole, as metrics read it on a thread
        self._inherited: set[str] = set()  # the ids of the messages that are about an earlier run
        self._file = OutboxFile(folder if targets else None, self._take_over)
        self._file.open()

    async def add_target(self, target: str, folder: DataFolder) -> None:
        """If there is no file yet, open it in the folder, which must be held. Nothing in it is for a new target."""
        if not self._file.has_folder:
            file = OutboxFile(folder, lambda *_: None)
            await asyncio.to_thread(file.open)
            self._file = file
        self.queues = {**self.queues, target: TargetQueue()}

    def remove_target(self, target: str) -> None:
        """Drop what waits for it. Its task must have ended."""
        self._file.remove(target, *self.queues[target].messages)
        self.queues = {name: queue for name, queue in self.queues.items() if name != target}

    def _take_over(self, waiting: list[tuple[str, Message]], left_open: list[Event]) -> None:
        for target, message in waiting:
            if target in self.queues:
                self.queues[target].messages.append(message)
                self.queues[target].filled.set()
        for event in left_open:  # the last run was killed
            self.add(event.model_copy(update={"end": event.seen}))
        self._inherited = {*(message.id for _, message in waiting), *(f"{event.id}-ended" for event in left_open)}

    def retry_disk(self) -> None:
        self._file.retry()

    def redate(self, by_s: float) -> None:
        """Move this run's waiting messages with the clock. A wrong one fails TLS, so they may well have waited."""
        for target, queue in self.queues.items():
            for index, message in enumerate(list(queue.messages)):
                if message.id not in self._inherited and not message.id.endswith("-test"):
                    queue.messages[index] = moved = message_of(stored_event(message.fields).moved(by_s))
                    self._file.replace(target, moved)

    def add(self, event: Event) -> None:
        message = message_of(event)
        self._file.add(event, message, list(self.queues))
        for target in self.queues:
            self._enqueue(target, message)

    def refresh(self, event: Event) -> None:
        """Keep how far an alert has got, which is its end should the process be killed."""
        self._file.refresh(event)

    def add_trial(self, target: str, message: Message) -> None:
        """It is not stored, and takes the place of an earlier one that still waits."""
        queue = self.queues[target]
        queue.messages = deque(each for each in queue.messages if not each.id.endswith("-test"))
        self._enqueue(target, message)
        queue.wake.set()

    async def drain(self, target: str, send: Send) -> None:
        """Send in order, for ever. A failure that may pass is passed on."""
        queue = self.queues[target]
        while True:
            while not queue.messages:
                queue.filled.clear()
                await queue.filled.wait()
            message = queue.messages[0]
            await self._file.written(_DISK_PATIENCE_S)  # or a kill could leave a start that nothing ends
            try:
                await send(message)
            except Undelivered as fault:
                queue.tries += fault.tries is not None
                if fault.tries is None or queue.tries < fault.tries:
                    raise
                self._set_aside(target, message, str(fault))
            else:
                self.report(target, "")
                queue.delivered, queue.delivered_at, queue.last_refusal = queue.delivered + 1, time.time(), ""
            queue.tries = 0
            self._forget(target, message)

    async def persist(self, target: str, attempt: Callable[[], Awaitable[None]]) -> None:
        """Run `attempt` again after each failure, twice as long after as the last time, or when the target says."""
        queue, pause_s = self.queues[target], FIRST_PAUSE_S
        while True:
            asked_s = 0.0
            try:
                await attempt()
            except Undelivered as fault:
                pause_s = min(2 * pause_s, LONGEST_PAUSE_S) if queue.fault else FIRST_PAUSE_S
                asked_s, queue.failures = fault.retry_after_s, queue.failures + 1
                self.report(target, str(fault))
            queue.wake.clear()
            if asked_s:
                await asyncio.sleep(max(asked_s, FIRST_PAUSE_S))
            else:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(pause_s):  # in Python 3.11, `wait_for` can lose a cancellation
                        await queue.wake.wait()

    async def refuse_all(self, target: str, cause: str, pause_s: float) -> None:
        """Set aside all that waits, as the target refuses the login. Return at the next message, or after the pause."""
        queue = self.queues[target]
        for message in list(queue.messages):
            self._set_aside(target, message, cause)
            self._forget(target, message)
        queue.last_refusal, queue.fault = cause, ""
        queue.filled.clear()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(queue.filled.wait(), pause_s)

    def report(self, target: str, fault: str) -> None:
        queue = self.queues[target]
        if bool(fault) != bool(queue.fault):
            _log.warning(
                "Delivery by %s %s.", target, f"is failing, and will be retried: {fault}" if fault else "works again"
            )
        queue.fault = fault

    async def flush(self, timeout_s: float) -> None:
        """Give each target one more chance to take what waits."""
        failures = {queue: queue.failures for queue in self.queues.values()}
        for queue in failures:
            queue.wake.set()
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline and any(
            each.messages and each.failures == failures[each] for each in failures
        ):
            await asyncio.sleep(_POLL_S)

    async def close(self, timeout_s: float) -> None:
        """Wait for what is on its way to the disk, and say what will not survive."""
        await self._file.close(timeout_s)
        for target, queue in self.queues.items():
            if queue.messages and self._file.has_failed:
                _log.warning(
                    "Delivery by %s: dropped %d messages, which could not be stored.", target, len(queue.messages)
                )

    def _enqueue(self, target: str, message: Message) -> None:
        queue = self.queues[target]
        if len(queue.messages) >= MAX_WAITING:
            for oldest in _oldest_alert(queue.messages):
                queue.dropped += 1
                self._forget(target, oldest)
        queue.messages.append(message)
        queue.filled.set()

    def _set_aside(self, target: str, message: Message, cause: str) -> None:
        queue = self.queues[target]
        if queue.last_refusal != cause:
            _log.warning("Delivery by %s: a message was refused, and is set aside: %s.", target, cause)
        queue.refused, queue.last_refusal, queue.fault = queue.refused + 1, cause, ""
        self._file.keep_refused(target, message, cause)

    def _forget(self, target: str, message: Message) -> None:
        messages = self.queues[target].messages
        for same in [each for each in messages if each.id == message.id]:
            messages.remove(same)
        self._file.remove(target, message)


def _oldest_alert(messages: deque[Message]) -> list[Message]:
    """Return both its messages if possible, so that no start loses its end. The first may be on its way."""
    by_id = {message.id: message for message in messages}
    for message in list(messages)[1:]:
        if message.id.endswith("-started") and (end := by_id.get(message.id.removesuffix("started") + "ended")):
            return [message, end]
    return [messages[0]]
