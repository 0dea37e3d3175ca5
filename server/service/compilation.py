"""Has helper processes compile the warm-up's steps into the cache, since the compiler never gives its memory back."""

import concurrent.futures
import contextlib
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future

from hertzfall.dsp.core.compiler import entry_points, has_cache, runs_from_cache

from ..common.machine import core_count, memory_bytes
from . import warmup
from .warmup import STEPS

_MAX_HELPERS = 2
_SMALL_MEMORY_BYTES = 1 << 30
_MAX_UNFINISHED_SHARE = 0.99
_REAP_S = 0.5
_SIGNAL_POLL_S = 0.1


class Compilation:
    """Makes the code of the named steps ready in this process. Any thread may call it.

    `on_progress` gets each new `share`, from 0 to 1, on any thread. It is not called if all is in the cache.
    """

    def __init__(self, on_progress: Callable[[float], None] = lambda share: None) -> None:
        self.share = 1.0
        self.has_compiled_here = False  # since no helper could save the code
        self._on_progress = on_progress
        self._helpers: list[subprocess.Popen[bytes]] = []
        self._is_stopped = False
        self._compiling = threading.Lock()
        self._changing = threading.RLock()  # a signal's handler may take it again
        self.finished: Future[None] = Future()
        self.finished.set_result(None)

    def begin(self, names: Iterable[str]) -> None:
        """Load what is in the cache, and compile the rest in the background, until `finished`."""
        if missing := _missing(names):
            self.finished = Future()
            self.finished.set_running_or_notify_cancel()  # so that no waiter can cancel it
            self._report(0.0)
            threading.Thread(target=self._run_in_background, args=(missing,), name="compile", daemon=True).start()

    def wait(self) -> None:
        """Return when it has `finished`. A signal that reaches another thread would not end a single long wait."""
        while concurrent.futures.wait([self.finished], _SIGNAL_POLL_S).not_done:
            pass

    def require(self, name: str) -> None:
        """Return when one further step is ready."""
        with self._compiling:
            if missing := _missing([name]):
                self._compile(missing, lambda name: None)

    def stop(self) -> None:
        with self._changing:
            self._is_stopped = True
            for helper in self._helpers:
                helper.kill()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    helper.wait(_REAP_S)

    def _run_in_background(self, names: list[str]) -> None:
        done: set[str] = set()

        def on_step(name: str) -> None:
            with self._changing:
                done.add(name)
                share = sum(STEPS[each].cost for each in done) / sum(STEPS[each].cost for each in names)
                if (share := min(round(share, 2), _MAX_UNFINISHED_SHARE)) > self.share and not self._is_stopped:
                    self._report(share)

        try:
            with self._compiling:
                self._compile(names, on_step)
        finally:  # after a fault, the part that needs the code meets it again and reports it
            if not self._is_stopped:
                self._report(1.0)
                self.finished.set_result(None)

    def _report(self, share: float) -> None:
        self.share = share
        with contextlib.suppress(OSError):  # the terminal has gone
            self._on_progress(share)

    def _compile(self, names: list[str], on_step: Callable[[str], None]) -> None:
        """What the helpers fail to put in the cache is compiled here."""
        waiting, is_usable = deque(names), is_cache_usable()
        threads = [
            threading.Thread(target=self._keep_helper_busy, args=(waiting, on_step), name="compile", daemon=True)
            for _ in range(min(len(names), helper_count()) if is_usable else 0)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        for name in names:
            if not self._is_stopped:
                if not (is_usable and runs_from_cache(STEPS[name].run)):
                    self.has_compiled_here = True
                    STEPS[name].run()
                on_step(name)

    def _keep_helper_busy(self, waiting: deque[str], on_step: Callable[[str], None]) -> None:
        with contextlib.suppress(OSError, IndexError), self._start_helper() as helper:  # it fails, or no step is left
            assert helper.stdin is not None and helper.stdout is not None
            try:
                while name := waiting.popleft():
                    helper.stdin.write(f"{name}\n".encode())
                    if not helper.stdout.readline():
                        return
                    on_step(name)
            finally:
                helper.kill()

    def _start_helper(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", "-m", warmup.__name__]
        with self._changing:
            if self._is_stopped:
                raise InterruptedError
            helper = subprocess.Popen(
                command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            self._helpers.append(helper)
        return helper


def is_cache_usable() -> bool:
    return all(has_cache(each) for each in entry_points() if each.__module__.startswith("hertzfall."))


def _missing(names: Iterable[str]) -> list[str]:
    """Load each step that the cache holds, and return the others."""
    is_usable = is_cache_usable()
    return [name for name in names if not (is_usable and runs_from_cache(STEPS[name].run))]


def helper_count() -> int:
    return 1 if memory_bytes() < _SMALL_MEMORY_BYTES else min(core_count(), _MAX_HELPERS)
