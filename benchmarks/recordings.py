"""Recordings in the service, beside a live source: the first picture, a zoom and memory, against SoX's spectrogram."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from .common import HERTZFALL, serving, table
from .scene import write_wave64

VIEW = {"rows": 1100, "bins": 560, "axis": "log", "resolution": "multi"}  # the page's, in a window of 1400 by 900
SPANS_S = (0.1, 1, 10, 43, 45, 600, 3600, 43_200)
PANS = 11


def sox_s(path: str, start_s: float, span_s: float) -> float:
    began = time.perf_counter()
    picture = ["spectrogram", "-x", "1100", "-y", "513", "-o", f"{path}.png"]
    subprocess.run(["sox", path, "-n", "trim", f"{start_s}", f"{span_s}", *picture], check=True)
    return time.perf_counter() - began


def status(client: httpx.Client, route: str) -> Any:
    return client.get(route).raise_for_status().json()


def zoom_s(client: httpx.Client, route: str, start_s: float, span_s: float) -> float:
    began = time.perf_counter()
    client.get(f"{route}/spectrogram", params={"start": start_s, "end": start_s + span_s, **VIEW}).raise_for_status()
    return time.perf_counter() - began


def peak_mb(pid: int) -> float:
    return next(
        int(line.split()[1]) / 1000 for line in Path(f"/proc/{pid}/status").read_text().splitlines() if "VmHWM" in line
    )


def run(folder: str, seconds: int) -> list[object]:
    """Upload one, and follow it to its end. The longest is then zoomed."""
    write_wave64(path := f"{folder}/in.w64", seconds)
    with (
        serving(*HERTZFALL, "--port", "0", "--source", "demo") as (port, pid),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", timeout=600, trust_env=False) as client,
        Path(path).open("rb") as file,
    ):
        status(client, "peaks")
        route = f"recordings/{client.post('recordings', content=file).raise_for_status().json()['id']}"
        uploaded = time.perf_counter()
        assert status(client, f"{route}/spectrogram?rows=1100&bins=560&axis=log&resolution=multi")["levels_db"][0]
        first_s, drawn_s = time.perf_counter() - uploaded, 0.0
        while (found := status(client, route))["state"] == "analysing":
            drawn_s = drawn_s or (found["drawn_s"] == seconds and time.perf_counter() - uploaded)
            time.sleep(0.1)
        assert found["state"] == "ready", found["detail"]
        ready_s, megabytes = time.perf_counter() - uploaded, peak_mb(pid)
        if seconds == SPANS_S[-1]:
            zooms = []
            for span_s in SPANS_S:
                starts_s = np.random.default_rng(0).uniform(0, seconds - span_s, PANS)
                times_s = [zoom_s(client, route, start_s, span_s) for start_s in starts_s]
                middle_s = statistics.median(times_s)
                zooms.append(
                    [span_s, 1000 * middle_s, 1000 * max(times_s), middle_s / sox_s(path, starts_s[0], span_s)]
                )
            table(["Span, s", "A zoom or pan, ms", "The slowest, ms", "÷ SoX"], zooms)
        live = status(client, "sources")["sources"][0]
    peer_s = sox_s(path, 0, seconds)
    return [seconds / 60, first_s, drawn_s, drawn_s / peer_s, ready_s, megabytes, live["lost_samples"], live["gaps"]]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = [run(scratch, seconds) for seconds in (600, 3600, SPANS_S[-1])]
    headings = ["Minutes", "First picture, s", "All drawn, s", "÷ SoX", "Analysed, s", "Most MB"]
    table([*headings, "Live samples lost", "Live gaps"], rows)
