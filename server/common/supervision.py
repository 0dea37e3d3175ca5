"""Keeps a part that raises from harming any other: it is logged once, shown, and restarted after a pause."""

import asyncio
import logging
import math
import time
import traceback
from collections.abc import Awaitable, Callable, Collection
from typing import ParamSpec

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 60.0
RECOVERED_S = 5.0  # a restarted part is shown as faulty until it has run this long
_FORGOTTEN_S = 600.0  # after so long without it, a fault is news again
_log = logging.getLogger(__name__)

Arguments = ParamSpec("Arguments")


class Faults:
    """The parts of one source, or of the service, that have lately raised. Any thread may call it."""

    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._shown_until: dict[str, float] = {}
        self._last_seen: dict[tuple[str, str, int | None], float] = {}

    def current(self) -> list[str]:
        now = time.monotonic()
        return [text for text, until in self._shown_until.copy().items() if now < until]

    def report(self, part: str, error: BaseException, pause_s: float = 0.0) -> None:
        """The error's own text goes to the log alone, since it might hold anything."""
        text, now = f"{part} broke ({type(error).__name__})", time.monotonic()
        frames = traceback.extract_tb(error.__traceback__)
        cause = (text, frames[-1].filename, frames[-1].lineno) if frames else (text, "", None)
        if now - self._last_seen.get(cause, -math.inf) > _FORGOTTEN_S:
            _log.error("%s: %s, and will be started again.", self._owner, text, exc_info=error)
        self._last_seen[cause] = now
        self._shown_until[text] = max(self._shown_until.get(text, 0.0), now + pause_s + RECOVERED_S)


class Supervisor:
    """Runs one part. Each fault that soon follows another doubles the pause before the next try."""

    def __init__(self, faults: Faults, part: str) -> None:
        self._faults, self._part = faults, part
        self._pause_s = 0.0
        self._resume_at = -math.inf

    @property
    def is_paused(self) -> bool:
        return time.monotonic() < self._resume_at

    def failed(self, error: BaseException) -> float:
        """Return how long the part is to pause."""
        now = time.monotonic()
        is_repeat = now - self._resume_at < LONGEST_PAUSE_S
        self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S) if is_repeat else FIRST_PAUSE_S
        self._resume_at = now + self._pause_s
        self._faults.report(self._part, error, self._pause_s)
        return self._pause_s

    def attempt(self, step: Callable[Arguments, object], *args: Arguments.args, **kwargs: Arguments.kwargs) -> bool:
        """Run a step of the part, unless that is paused. Return whether the step was completed."""
        if self.is_paused:
            return False
        try:
            step(*args, **kwargs)
        except Exception as error:
            self.failed(error)
            return False
        return True

    async def keep_running(self, job: Callable[[], Awaitable[None]]) -> None:
        """Run a background job until it returns or is cancelled."""
        while True:
            try:
                return await job()
            except Exception as error:
                pause_s = self.failed(error)
            await asyncio.sleep(pause_s)


async def cancel(tasks: Collection[asyncio.Task[None]], timeout_s: float = 0.3) -> None:
    """Cancel background tasks, and give them a moment to tidy up."""
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks, timeout=timeout_s)
