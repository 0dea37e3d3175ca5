"""The service with one source and one viewer: start-up, processor, memory and latency."""

import functools
import statistics
import subprocess
import sys
import time

import numpy as np
import psutil

from .common import HERTZFALL, race, serving, table
from .viewer import PAGE_QUERY, watching

OURS = (*HERTZFALL, "--port", "0", "--source", "demo")
PLAIN = (sys.executable, "-m", "benchmarks.plain_server")
WATCH_S = 10
ROUNDS = 3
CASES = {
    "Hertzfall, JSON rows": (OURS, ""),
    "Hertzfall, the page's stream": (OURS, PAGE_QUERY),
    "Plain FastAPI and NumPy, JSON rows": (PLAIN, ""),
}


def watch(command: tuple[str, ...], query: str) -> tuple[float, float, float, list[float]]:
    """Return seconds to the first row, the share of a core, megabytes, and each row's age."""
    launched = time.time()
    with serving(*command) as (port, pid), watching(port, query) as take_rows:
        take_rows(0)
        started, process = time.time(), psutil.Process(pid)
        process.cpu_percent()
        ages_s = take_rows(WATCH_S)
        return started - launched, process.cpu_percent(), process.memory_info().rss / 1e6, ages_s


if __name__ == "__main__":
    rounds = [{name: watch(*case) for name, case in CASES.items()} for _ in range(ROUNDS)]
    rows = []
    for name in CASES:
        ages_ms = 1000 * np.concatenate([each[name][3] for each in rounds])
        medians = [statistics.median(each[name][column] for each in rounds) for column in range(3)]
        rows.append([name, *medians, *np.percentile(ages_ms, [50, 99]).tolist()])
    rows.append(
        ["JSON rows, ours ÷ plain", *(ours / plain for ours, plain in zip(rows[0][1:], rows[2][1:], strict=True))]
    )
    table(["", "First row, s", "% of a core", "MB", "Age p50, ms", "Age p99, ms"], rows)

    quiet = functools.partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    helps = {"hertzfall": HERTZFALL, "uvicorn": (sys.executable, "-m", "uvicorn")}
    seconds = race({name: functools.partial(quiet, [*command, "--help"]) for name, command in helps.items()}, 11)
    table(["`--help`, s", "÷ `uvicorn --help`"], [[seconds["hertzfall"], seconds["hertzfall"] / seconds["uvicorn"]]])
