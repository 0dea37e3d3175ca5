"""Many file sources with nobody watching, and one watched source of many channels.

FREE_THREADED_PYTHON may name such a Python that has Hertzfall installed and compiled.
"""

import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import httpx
import psutil

from .common import HERTZFALL, cpu_s, serving, table
from .scene import write_wav
from .viewer import watching

SETTLE_S, WATCH_S = 14, 15  # by then the tapes are full
FRAMES_A_S = 48_000 / 1024


def statuses(port: int) -> list[dict]:
    return httpx.get(f"http://127.0.0.1:{port}/api/v1/sources", trust_env=False, timeout=60).json()["sources"]


def many(path: Path, count: int, command: Sequence[str] = HERTZFALL) -> list[float]:
    """A file waits for its worker, so a service that cannot keep up plays it slowly."""
    with serving(*command, "--port=0", "--loop", *(f"--source=s{n}={path}" for n in range(count))) as (port, pid):
        time.sleep(SETTLE_S)
        marks = []
        for pause_s in (WATCH_S, 0):
            marks.append((sum(each["frames"] for each in statuses(port)), cpu_s(pid), time.monotonic()))
            time.sleep(pause_s)
        frames, used_s, wall_s = (after - before for before, after in zip(*marks, strict=True))
        audio_s, megabytes = frames / FRAMES_A_S, psutil.Process(pid).memory_info().rss / 1e6
        return [100 * used_s / wall_s, megabytes, audio_s / count / wall_s, 100 * used_s / audio_s]


def wide(channels: int, rate: int, *flags: str) -> list[float]:
    source = ("--source=noise:white", f"--channels={channels}", f"--sample-rate={rate}")
    with serving(*HERTZFALL, "--port=0", *source, *flags) as (port, pid), watching(port, "bins=256") as watch:
        watch(SETTLE_S)
        before_s = cpu_s(pid)
        watch(WATCH_S)
        share, (status,) = 100 * (cpu_s(pid) - before_s) / WATCH_S, statuses(port)
        return [share, psutil.Process(pid).memory_info().rss / 1e6, status["lost_samples"]]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with (wav := Path(folder) / "scene.wav").open("wb") as file:
            write_wav(file, 64)
        results = {count: many(wav, count) for count in (8, 32, 64, 128)}
        table(
            ["Stereo files", "% of a core", "MB", "× real time", "% a source", "÷ that of 8"],
            [[count, *row, row[-1] / results[8][-1]] for count, row in results.items()],
        )
        if python := os.environ.get("FREE_THREADED_PYTHON"):
            free = {count: many(wav, count, (python, *HERTZFALL[1:])) for count in (64, 128)}
            table(
                ["Free-threaded", "% of a core", "MB", "× real time", "% a source", "× the usual Python"],
                [[count, *row, row[2] / results[count][2]] for count, row in free.items()],
            )
        (response := Path(folder) / "response.txt").write_text("20 -3\n100 0\n1000 0\n10000 2\n20000 -4\n")
        cases = {
            "64 at 48 kHz": wide(64, 48_000),
            "With a response file": wide(64, 48_000, f"--calibration={response}"),
            "With `highpass:20`": wide(64, 48_000, "--prefilter=highpass:20"),
            "2 at 384 kHz": wide(2, 384_000),
        }
        table(
            ["Channels", "% of a core", "MB", "Lost samples", "÷ the first"],
            [[name, *row, row[0] / cases["64 at 48 kHz"][0]] for name, row in cases.items()],
        )
