"""A thousand viewers on one core, beside a plain FastAPI loop that sends the same rows; and a slow link."""

import asyncio
import os
import resource
import sys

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
        of_stalled = Tally()
        for _ in range(stalled):
            clients.append(await connect(port, Client(QUERY, BINS, of_stalled), small_buffer=True))
            clients[-1].transport.pause_reading()
        await asyncio.sleep(5)
        tally.counting, cpu_s, megabytes = True, sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6
        peaks_s = await request_times_s(port, "/api/v1/peaks", WATCH_S) if ours else await asyncio.sleep(WATCH_S)
        tally.counting, cpu_s = False, sum(process.cpu_times()[:2]) - cpu_s
        memory = f"{megabytes:.0f} → {process.memory_info().rss / 1e6:.0f}"
        ages = [p99_ms(tally.ages_s), p99_ms(peaks_s) if ours else ""]
        for client in clients[VIEWERS - stalled :]:  # their rows too must account for every frame, up to now
            client.transport.resume_reading()
        of_stalled.counting = True
        await asyncio.sleep(4 if stalled else 0)
        behind = sum(client.next_frame < clients[0].next_frame - 50 for client in clients[VIEWERS - stalled :])
        faults = tally.breaks + tally.closed + of_stalled.breaks + of_stalled.closed + behind
        counts = [tally.rows / (VIEWERS - stalled) / WATCH_S, of_stalled.rows / stalled if stalled else ""]
        checks = [*ages, *counts, faults, lost_samples(port) if ours else ""]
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
        "Rows a second each",
        "Rows for each stalled",
        "Breaks",
        "Lost samples",
        "× plain",
    ]
    table(
        [f"{VIEWERS} viewers", *headings],
        [[*row, row[1] / plain[0]] for row in [*rows, ["Plain FastAPI, the same rows", *plain]]],
    )
    table(["20 kB/s: worst age, ms", "Clicks seen", "By a quick viewer", "Breaks"], [await slow_link()])


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    uvloop.run(main())
