"""Timing, tables and child processes for the benchmarks."""

import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

Key = TypeVar("Key")
HERTZFALL = (sys.executable, "-P", "-m", "hertzfall.server")


def race(contenders: Mapping[Key, Callable[[], object]], rounds: int = 41) -> dict[Key, float]:
    """Return each one's median seconds. They take turns, so a change in the machine's mood hits all alike."""
    seconds: dict[Key, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, contender in contenders.items():
            start = time.perf_counter()
            contender()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def cpu_s(pid: int) -> float:
    """Return a process's processor time from its own clock, which is finer than the system's ticks. Linux only."""
    return time.clock_gettime(~pid << 3 | 2)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(headings) + " |\n|" + "---|" * len(headings))
    for row in rows:
        print("| " + " | ".join(map(_cell, row)) + " |", flush=True)
    print()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


@contextlib.contextmanager
def serving(*command: str) -> Iterator[tuple[int, int]]:
    """Run a server that prints its loopback address, and give its port and process id."""
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=os.environ | {"HERTZFALL_DATA_DIR": folder}
        ) as process,
    ):
        try:
            found = next(match for line in process.stdout or () if (match := re.search(r"127\.0\.0\.1:(\d+)", line)))
            yield int(found[1]), process.pid
        finally:
            process.terminate()
