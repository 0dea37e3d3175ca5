"""A first start's compiling. Helper processes do it, since the compiler never gives its 100 MB back."""

import contextlib
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable

from hertzfall.dsp.core.compiler import runs_from_cache

from ..pipeline.readiness import READINESS
from . import warmup
from .warmup import STEPS

_MOST_HELPERS = 2  # each takes about 250 MB


class Compilation:
    """`on_progress` gets the share that is done, on any thread, and is not called if all is in the cache."""

    def __init__(self, needs_filters: bool, on_progress: Callable[[float], None]) -> None:
        self._on_progress = on_progress
        self._first = [name for name, step in STEPS.items() if step.is_first or (needs_filters and name == "filters")]
        self._waiting = deque(name for name, step in STEPS.items() if not runs_from_cache(step.run))
        self._cached = {name: threading.Event() for name in self._waiting}
        self._helpers: list[subprocess.Popen[bytes]] = []

    def start(self) -> None:
        """Return when the first row can be made. The rest goes on in the background."""
        if not self._waiting:
            return
        names, READINESS.share = list(self._waiting), 0.0
        self._on_progress(0.0)
        for _ in range(min(_MOST_HELPERS, os.cpu_count() or 1)):
            threading.Thread(target=self._keep_helper_busy, name="compile", daemon=True).start()
        self._load([name for name in names if name in self._first])
        rest = [name for name in names if name not in self._first]
        threading.Thread(target=self._load_rest, args=(rest,), name="load code", daemon=True).start()

    def stop(self) -> None:
        self._waiting.clear()
        for helper in self._helpers:
            helper.kill()

    def _keep_helper_busy(self) -> None:
        helper = None
        with contextlib.suppress(OSError):
            command = [sys.executable, "-P", "-m", warmup.__name__]
            helper = subprocess.Popen(
                command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            self._helpers.append(helper)
        with contextlib.suppress(IndexError):  # no step is left
            while name := self._waiting.popleft():
                if helper is not None and helper.stdin and helper.stdout:
                    with contextlib.suppress(OSError):
                        helper.stdin.write(f"{name}\n".encode())
                        helper.stdout.readline()
                self._cached[name].set()
        if helper is not None:
            helper.kill()
            helper.communicate()

    def _load(self, names: list[str]) -> None:
        """What a helper has failed to put in the cache is compiled here."""
        total_s = sum(STEPS[name].seconds for name in self._cached)
        for name in names:
            self._cached[name].wait()
            STEPS[name].run()
            if (share := READINESS.share + STEPS[name].seconds / total_s) < 0.999:
                READINESS.share = share
                self._on_progress(share)

    def _load_rest(self, names: list[str]) -> None:
        try:
            self._load(names)
        finally:
            READINESS.share = 1.0
            self._on_progress(1.0)
