"""A day of audio as fast as the service takes it, history on, with viewers coming and going.

That source waits for its worker, and so cannot lose audio. A second one beside it runs in real time and never waits.
"""

import asyncio
import itertools
import sys
import time

import httpx
import numpy as np
import psutil
import uvloop

from hertzfall.server.cli import main
from hertzfall.server.sources import pacing

from .common import serving, table
from .crowd import Client, Tally, connect

FRAMES_AN_HOUR = 3600 * 48_000 / 1024
MAX_GROWTH = 1.1


IN_REAL_TIME = pacing.Pacer.play


def hurried(pacer: pacing.Pacer, samples: np.ndarray) -> None:
    if pacer._sink.kind != "demo":
        IN_REAL_TIME(pacer, samples)
        return
    while pacer._sink.is_congested():
        time.sleep(0.001)
    pacer._sink.write(samples)


async def soak() -> None:
    sources = ("--source=demo", "--source=noise:white")
    command = (sys.executable, "-m", "benchmarks.soak", "--port=0", *sources, "--history-mb=50")
    with (
        serving(*command) as (port, pid),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False) as http,
    ):
        process, rows, hours, visits = psutil.Process(pid), [], [1, 6, 12, 18, 24], itertools.count()
        while hours:
            widths = [64 + next(visits) % 500 for _ in range(4)]
            clients = [
                await connect(port, Client(f"format=i16&bins={bins}&fps=1", bins, Tally(), bins % 2 == 0))
                for bins in widths
            ]
            await asyncio.sleep(0.2)
            http.get("peaks")
            for client in clients:
                client.transport.abort()
            await asyncio.sleep(0.05)
            source, beside = http.get("sources").json()["sources"]
            if source["frames"] > hours[0] * FRAMES_AN_HOUR:
                held = process.memory_info().rss / 1e6, process.num_threads(), process.num_fds()
                rows.append(
                    [hours.pop(0), next(visits), *held, beside["frames"] / FRAMES_AN_HOUR * 60, beside["lost_samples"]]
                )
                print(f"{rows[-1][0]} hours: {held[0]:.0f} MB", file=sys.stderr, flush=True)
    table(["Hours of audio", "Visits", "MB", "Threads", "Descriptors", "Minutes", "Lost in real time"], rows)
    settled, last = rows[1], rows[-1]
    if last[2] > MAX_GROWTH * settled[2] or last[-1]:
        sys.exit("Memory has grown since the sixth hour, or the source in real time has lost audio.")


if __name__ == "__main__" and sys.argv[1:]:
    pacing.Pacer.play = hurried
    main()
elif __name__ == "__main__":
    uvloop.run(soak())
