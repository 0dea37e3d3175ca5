"""A first start, with an empty cache of compiled code, beside compiling all of it before anything else."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

import httpx
import psutil

from .common import HERTZFALL, serving, table
from .viewer import PAGE_QUERY, watching

ROUNDS = 3
ALL_AT_ONCE = (sys.executable, "-P", "-c", "from hertzfall.server.service.warmup import warm_up; warm_up()")


def first_start() -> list[float]:
    launched = time.monotonic()
    with (
        serving(*HERTZFALL, "--port=0", "--source=demo") as (port, pid),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False) as http,
        watching(port, PAGE_QUERY) as watch,
    ):
        watch(0)
        first_s = time.monotonic() - launched
        while http.get("sources").json()["sources"][0]["compiled"] < 1:
            watch(0.2)
        all_s = time.monotonic() - launched
        watch(2)
        metered_s, (status,) = http.get("levels").json()["duration_s"], http.get("sources").json()["sources"]
        assert metered_s > time.monotonic() - launched - first_s - 0.2, "the meters missed some of the audio"
        return [first_s, all_s, psutil.Process(pid).memory_info().rss / 1e6, status["lost_samples"]]


def peer_s() -> float:
    launched = time.monotonic()
    subprocess.run(ALL_AT_ONCE, check=True)
    return time.monotonic() - launched


if __name__ == "__main__":
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["NUMBA_CACHE_DIR"] = f"{folder}/ours"
            ours = first_start()
            os.environ["NUMBA_CACHE_DIR"] = f"{folder}/peer"
            rounds.append([*ours, seconds := peer_s(), ours[0] / seconds])
    headings = ["First row, s", "All compiled, s", "MB", "Lost samples", "Peer, s", "First row ÷ peer"]
    table(
        headings,
        [
            [
                (sum if name == "Lost samples" else statistics.median)(each)
                for name, each in zip(headings, zip(*rounds, strict=True), strict=True)
            ]
        ],
    )
