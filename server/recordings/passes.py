"""Runs the recordings' passes in the background, so that a bad file fails alone."""

import contextlib
import functools
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..common.errors import UserError
from .recording import Interrupted, Recording, Stage
from .space import Space

_MAX_UNFINISHED_TRIES = 3
_log = logging.getLogger(__name__)


class Passes:
    """Each kind of pass has a thread, so a new picture never waits for a long analysis.

    The recording that was asked for last goes first. `on_end` is told of each that is ready or has failed.
    """

    def __init__(
        self, recordings: Callable[[], Iterable[Recording]], space: Space, on_end: Callable[[Recording], None]
    ) -> None:
        self._recordings, self._space, self._on_end = recordings, space, on_end
        self._threads: dict[Stage, threading.Thread] = {}  # only while there is work
        self._lock = threading.Lock()
        self._is_stopping = False

    def wake(self) -> None:
        with self._lock:
            for stage in ("picture", "analysis"):
                if stage not in self._threads and self._next(stage) is not None:
                    self._threads[stage] = threading.Thread(target=self._run, args=[stage], name=stage, daemon=True)
                    self._threads[stage].start()

    def stop(self, timeout_s: float) -> None:
        with self._lock:
            self._is_stopping, threads = True, list(self._threads.values())
        for recording in self._recordings():
            recording.is_interrupted = True
        for thread in threads:
            thread.join(timeout_s)

    def _next(self, stage: Stage) -> Recording | None:
        waiting = (each for each in self._recordings() if each.stage == stage and not each.is_interrupted)
        return None if self._is_stopping else max(waiting, key=lambda each: each.wanted_at, default=None)

    def _run(self, stage: Stage) -> None:
        while True:
            with self._lock:
                if (recording := self._next(stage)) is None:
                    del self._threads[stage]
                    return
            with recording.working:
                if not recording.is_interrupted:
                    self._attempt(recording)
            self.wake()

    def _attempt(self, recording: Recording) -> None:
        try:
            recording.folder.mkdir(0o700, exist_ok=True)
            with _counted_try(recording.folder / "tries"):
                recording.run_next_pass(functools.partial(self._space.take, recording.id))
        except Interrupted:
            return
        except UserError as error:
            recording.fail(str(error))
        except OSError as error:
            recording.fail(f"it cannot be read or stored: {error.strerror}")
        except Exception as error:
            _log.exception("The analysis of a recording broke.")
            recording.fail(f"internal error: {type(error).__name__}")
        if recording.stage != "analysis":
            self._on_end(recording)
            self._space.recount(recording.id, recording.folder)


@contextlib.contextmanager
def _counted_try(counter: Path) -> Iterator[None]:
    """A file that brings a decoder down must not end the service at every start. The counter has a byte a try."""
    with counter.open("ab") as file:
        if file.tell() >= _MAX_UNFINISHED_TRIES:
            raise UserError(f"the service was killed {file.tell()} times while reading it; upload it again to retry")
        file.write(b".")
    try:
        yield
    finally:
        counter.unlink(missing_ok=True)
