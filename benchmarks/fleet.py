"""A hundred simulated sources on four nodes through one hub, beside the same viewers connected to the nodes."""

import asyncio
import contextlib
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import uvloop

from .common import HERTZFALL, serving, table
from .crowd import Client, Tally, connect, p99_ms, request_times_s

NODES, EACH, BINS, WATCH_S = 4, 25, 1024, 10
# Light sources, so that one small machine can run them all. Their rows are full size, at 7.8 a second.
SOURCES = [*(f"--source=s{number}=tone:{500 + number}" for number in range(EACH)), "--sample-rate=8000", "--no-history"]
QUERY = f"format=i16&bins={BINS}&source="


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


async def measure(viewed: list[tuple[int, str]], ask: tuple[int, str], pids: list[int], monitor: str) -> list[object]:
    tally, processes = Tally(), [psutil.Process(pid) for pid in pids]
    clients = [await connect(port, Client(QUERY + name, BINS, tally)) for port, name in viewed]
    await asyncio.sleep(2)
    tally.counting, before = True, httpx.get(monitor, trust_env=False).json()["in_bytes"]
    for process in processes:
        process.cpu_percent()
    peaks_s = await request_times_s(ask[0], f"/api/v1/peaks?source={ask[1]}", WATCH_S)
    (hub, broker, *nodes), tally.counting = [process.cpu_percent() for process in processes], False
    kilobytes = (httpx.get(monitor, trust_env=False).json()["in_bytes"] - before) / 1000 / WATCH_S
    for client in clients:
        client.transport.abort()
    age = p99_ms(tally.ages_s) if viewed else ""
    return [
        tally.rows / WATCH_S,
        age,
        p99_ms(peaks_s),
        tally.breaks,
        hub,
        broker,
        sum(nodes) / NODES,
        processes[0].memory_info().rss / 1e6,
        sum(each.memory_info().rss for each in processes[2:]) / 1e6 / NODES,
        kilobytes,
    ]


async def main() -> None:
    port, monitor_port = free_port(), free_port()
    command = [
        Path(sys.executable).with_name("nats-server"),
        "-a",
        "127.0.0.1",
        "-p",
        f"{port}",
        "-m",
        f"{monitor_port}",
    ]
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(broker.terminate)
        joined = ("--port", "0", "--nats", f"nats://127.0.0.1:{port}")
        started = [stack.enter_context(serving(*HERTZFALL, *joined, f"--node=n{n}", *SOURCES)) for n in range(NODES)]
        nodes, node_pids = zip(*started, strict=True)
        hub, hub_pid = stack.enter_context(serving(*HERTZFALL, "hub", *joined))
        await asyncio.sleep(2)
        names = [(n, f"s{number}") for n in range(NODES) for number in range(EACH)]
        cases = {
            "Nobody watching": ([], (hub, "n0/s0")),
            "A viewer on each, through the hub": ([(hub, f"n{n}/{name}") for n, name in names], (hub, "n0/s0")),
            "Peer: the same, straight to the nodes": ([(nodes[n], name) for n, name in names], (nodes[0], "s0")),
        }
        monitor = f"http://127.0.0.1:{monitor_port}/varz"
        rows = [
            [name, *await measure(*case, [hub_pid, broker.pid, *node_pids], monitor)] for name, case in cases.items()
        ]
    headings = [
        "Rows a second",
        "Age p99, ms",
        "/peaks p99, ms",
        "Breaks",
        "Hub, % of a core",
        "Broker, %",
        "A node, %",
        "Hub, MB",
        "A node, MB",
        "Broker, kB/s",
    ]
    table([f"{NODES * EACH} sources", *headings], rows)


if __name__ == "__main__":
    uvloop.run(main())
