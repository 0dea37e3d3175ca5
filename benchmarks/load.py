"""A thousand viewers on one core, beside a plain FastAPI loop; a slow link; and many channels."""

import asyncio
import os
import resource
import sys
import time

import httpx
import psutil
import uvloop

from .common import HERTZFALL, serving, table
from .crowd import Client, Tally, Trickle, connect, p99_ms, request_times_s

VIEWERS, BINS, WATCH_S = 1000, 1024, 20
QUERY = f"format=i16&bins={BINS}"
DEMO = (*HERTZFALL, "--port", "0", "--source", "demo")


def one_core_each(pid: int) -> psutil.Process:
    cores, process = sorted(os.sched_getaffinity(0)), psutil.Process(pid)
    for thread in process.threads():
        os.sched_setaffinity(thread.id, cores[:1])
    return process


def lost_samples(port: int) -> int:
    sources = httpx.get(f"http://127.0.0.1:{port}/api/v1/sources", trust_env=False).json()["sources"]
    return sum(source["lost_samples"] for source in sources)


async def crowd(command: tuple[str, ...], stalled: int = 0, acks: bool = False) -> list[object]:
    with serving(*command) as (port, pid):
        process, tally, ours = one_core_each(pid), Tally(), command == DEMO
        clients = await asyncio.gather(
            *(connect(port, Client(QUERY, BINS, tally, acks)) for _ in range(VIEWERS - stalled))
        )
        for _ in range(stalled):
            clients.append(await connect(port, Client(QUERY, BINS, Tally()), small_buffer=True))
            clients[-1].transport.pause_reading()
        await asyncio.sleep(5)
        tally.counting, cpu_s, megabytes = True, sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6
        peaks_s = await request_times_s(port, "/api/v1/peaks", WATCH_S) if ours else await asyncio.sleep(WATCH_S)
        tally.counting, cpu_s = False, sum(process.cpu_times()[:2]) - cpu_s
        memory = f"{megabytes:.0f} → {process.memory_info().rss / 1e6:.0f}"
        checks = (
            [p99_ms(tally.ages_s), p99_ms(peaks_s), tally.breaks + tally.closed, lost_samples(port)]
            if ours
            else [""] * 4
        )
        for client in clients:
            client.transport.abort()
        await asyncio.sleep(0.5)
        return [tally.rows / cpu_s, 100 * cpu_s / WATCH_S, memory, *checks]


async def slow_link() -> list[object]:
    with serving(*DEMO) as (port, _):
        tallies = Tally(), Tally()
        slow, quick = (Client(QUERY, BINS, tally, acks=True) for tally in tallies)
        links = await connect(port, Trickle(slow, 20_000)), await connect(port, quick)
        await asyncio.sleep(3.5)  # start and end between two clicks
        for tally in tallies:
            tally.counting = True
        await asyncio.sleep(WATCH_S)
        for link in links:
            link.transport.abort()
        return [1000 * max(tallies[0].ages_s), slow.clicks, quick.clicks, tallies[0].breaks]


def channels(count: int, rate: int) -> list[object]:
    with serving(
        *HERTZFALL, "--port", "0", "--source", "noise:white", "--channels", f"{count}", "--sample-rate", f"{rate}"
    ) as (port, pid):
        process = psutil.Process(pid)
        process.cpu_percent()
        time.sleep(WATCH_S)
        return [count, rate, process.cpu_percent(), process.memory_info().rss / 1e6, lost_samples(port)]


async def main() -> None:
    plain = await crowd((sys.executable, "-m", "benchmarks.plain_server"))
    cases = {"Hertzfall": {}, "All acking": {"acks": True}, "100 of them stalled": {"stalled": 100}}
    rows = [[name, *await crowd(DEMO, **options)] for name, options in cases.items()]
    headings = [
        "Rows a CPU-second",
        "% of a core",
        "MB",
        "Age p99, ms",
        "/peaks p99, ms",
        "Breaks",
        "Lost samples",
        "× plain",
    ]
    table(
        [f"{VIEWERS} viewers", *headings],
        [[*row, row[1] / plain[0]] for row in [*rows, ["Plain FastAPI, JSON", *plain]]],
    )
    table(["20 kB/s: worst age, ms", "Clicks seen", "By a quick viewer", "Breaks"], [await slow_link()])
    table(["Channels", "Hz", "% of a core", "MB", "Lost samples"], [channels(64, 48_000), channels(2, 384_000)])


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    uvloop.run(main())
