"""The bytes that one source writes in a day, against a commit of every write. It runs in real time. Linux only."""

import contextlib
import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hertzfall.server.history.limits import Limits
from hertzfall.server.history.rows import TIERS_S
from hertzfall.server.history.store import Store
from hertzfall.server.history.usual import UsualSample
from hertzfall.server.model.event import Event

from .common import HERTZFALL, serving, table
from .history import DAY_S, LOOP_S, recorded_loop

RUN_S = 900
HISTORY_MB = 100
ON_A_DISK = "/var/tmp"  # /tmp may be in memory, where nothing is counted
OPTIONS = ("--port", "0", "--history-mb", str(HISTORY_MB), "--history-days", "1")
SOURCES = ("noise:pink", "demo")  # the largest rows, and many events
COMMITTING_EVERY_WRITE = (
    *(sys.executable, "-P", "-c"),
    "import runpy; from hertzfall.server.history import writer; writer.room_for_pending = lambda _: 0;"
    "runpy.run_module('hertzfall.server', run_name='__main__')",
)


def write_full_history(path: Path) -> None:
    """It is at its limits of both age and size, so that every table is being pruned."""
    loop, random, end = recorded_loop(), np.random.default_rng(1), int(time.time()) // LOOP_S * LOOP_S
    with contextlib.closing(Store(path)) as store:
        for number, start in enumerate(range(end - DAY_S - 64 * LOOP_S, end, LOOP_S)):
            store.write(
                [("s", row._replace(slot=row.slot + int(start / TIERS_S[row.tier]))) for row in loop],
                [Event(kind="tone", source="s", start=start, seen=start + 9, end=start + 9)],
                [("s", UsualSample(start, 48_000, "", random.bytes(2200), None))],
                within=Limits(1, HISTORY_MB * 10**6, start - DAY_S),
            )
            while number % 10 == 0 and store.prune(start - DAY_S, HISTORY_MB * 10**6):
                pass


def cold_copy(path: Path, folder: Path) -> Path:
    """It is not left in the page cache, where a write would count as the copy's large block, or not at all."""
    folder.mkdir()
    with Path(shutil.copy(path, folder)).open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return folder


def stop_and_count(pid: int) -> int:
    """Return the bytes of all the pages that it dirtied, even those that it deleted before the kernel wrote them."""
    os.kill(pid, signal.SIGTERM)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    fields = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return int(fields["write_bytes"])


def gigabytes_a_day(commands: list[tuple[str, ...]]) -> list[float]:
    """Run them side by side. Each is counted from its start to its exit, with its last checkpoint."""
    with contextlib.ExitStack() as stack:
        root, running = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=ON_A_DISK))), []
        write_full_history(full := root / "history.sqlite")
        folders = [cold_copy(full, root / str(number)) for number in range(len(commands))]
        for command, folder in zip(commands, folders, strict=True):
            _, pid = stack.enter_context(serving(*command, *OPTIONS, "--data-dir", str(folder)))
            running.append((pid, time.monotonic() + RUN_S))
        results = []
        for pid, end in running:
            time.sleep(max(0, end - time.monotonic()))
            results.append(stop_and_count(pid) / 1e9 * DAY_S / RUN_S)
        return results


if __name__ == "__main__":
    programs = HERTZFALL, COMMITTING_EVERY_WRITE
    figures = gigabytes_a_day([(*program, "--source", f"s={source}") for source in SOURCES for program in programs])
    table(
        ["Source", "GB a day", "Baseline: commit every write", "÷ baseline"],
        [
            [source, own, baseline, own / baseline]
            for source, own, baseline in zip(SOURCES, figures[::2], figures[1::2], strict=True)
        ],
    )
