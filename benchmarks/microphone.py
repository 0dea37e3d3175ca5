"""Stereo 48 kHz through PortAudio, with history and the monitor, against cava on the same virtual microphone.

They take turns, each alone: a sound server wakes all its clients as often as the most demanding one asks.
"""

import contextlib
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import httpx
import numpy as np

from .common import HERTZFALL, cpu_s, serving, table
from .scene import LOOP_S, write_wav
from .viewer import PAGE_QUERY, watching

WATCH_S, SETTLE_S, ROUNDS = LOOP_S, 5, 3  # so each program hears the whole scene
CASES = {"Nobody watching": None, "The page's stream": PAGE_QUERY}
CAVA = "[general]\nbars=200\nframerate=47\n[input]\nmethod=pulse\nsource=mic.monitor\n[output]\nmethod=raw\n"


@contextlib.contextmanager
def running(*command: str | Path) -> Iterator[int]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process.pid
        finally:
            process.kill()


@contextlib.contextmanager
def virtual_microphone(folder: Path) -> Iterator[None]:
    """A private PulseAudio, which becomes this process's and its children's default device."""
    (folder / "asound.conf").write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
    os.environ |= {
        "ALSA_CONFIG_PATH": f"{folder}/asound.conf",
        "PULSE_SERVER": f"unix:{folder}/socket",
        "PULSE_SOURCE": "mic.monitor",
        **{f"PULSE_{name}": f"{folder}/{name}" for name in ("COOKIE", "RUNTIME_PATH", "STATE_PATH")},
    }
    with (folder / "scene.wav").open("wb") as file:
        write_wav(file, 6 * ROUNDS * (WATCH_S + SETTLE_S))
    modules = (
        f"--load=module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        "--load=module-null-sink sink_name=mic rate=48000 channels=2 format=float32le norewinds=1",
    )
    with running("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", *modules):
        while subprocess.run(["pactl", "info"], capture_output=True).returncode:
            time.sleep(0.1)
        with running("paplay", "-d", "mic", folder / "scene.wav"):
            yield


def percent_of_core(pid: int, wait: Callable[[float], object]) -> float:
    began, before_s = time.monotonic(), cpu_s(pid)
    wait(WATCH_S)
    return 100 * (cpu_s(pid) - before_s) / (time.monotonic() - began)


def measure_cava(folder: Path) -> float:
    (settings := folder / "cava").write_text(CAVA)
    with running("cava", "-p", settings) as pid:
        time.sleep(SETTLE_S)
        assert subprocess.check_output(["pactl", "list", "short", "source-outputs"]).count(b"\n") == 1
        return percent_of_core(pid, time.sleep)


def measure(query: str | None) -> tuple[float, list[float], list[float], int]:
    """Return the percentage of a core, the ages of rows and of `/peaks`, and the samples lost."""
    with (
        serving(*HERTZFALL, "--port=0", "--source=mic", "--sample-rate=48000") as (port, pid),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False) as http,
        contextlib.nullcontext(time.sleep) if query is None else watching(port, query) as watch,
    ):
        watch(SETTLE_S)
        row_ages_s: list[float] = []
        percent = percent_of_core(pid, lambda seconds: row_ages_s.extend(watch(seconds) or ()))
        peaks_ages_s = []
        for pause_s in np.random.default_rng(1).uniform(0.01, 0.3, 20):
            watch(pause_s)
            peaks_ages_s.append(http.get("peaks").json()["age_s"])
        (status,) = http.get("sources").json()["sources"]
        assert (status["state"], status["channels"], status["silent"]) == ("running", 2, False), status
        return percent, row_ages_s, peaks_ages_s, status["lost_samples"]


def main(rounds: int = ROUNDS) -> None:
    cava, results = [], {case: [] for case in CASES}
    with tempfile.TemporaryDirectory() as name, virtual_microphone(Path(name)):
        for _ in range(rounds):
            cava.append(measure_cava(Path(name)))
            for case, query in CASES.items():
                results[case].append(measure(query))
    rows = []
    for case, result in results.items():
        percents, row_ages_s, peaks_ages_s, lost = zip(*result, strict=True)
        loads = map(statistics.median, (percents, cava, np.divide(percents, cava).tolist()))
        row_ages_ms = np.percentile(1000 * np.concatenate(row_ages_s), [50, 99]).tolist() if CASES[case] else ["", ""]
        rows.append([case, *loads, *row_ages_ms, 1000 * float(np.max(peaks_ages_s)), sum(lost)])
    ages = "Row age p50, ms", "p99, ms", "Oldest `/peaks`, ms"
    table(["", "% of a core", "cava, %", "÷ cava", *ages, "Lost samples"], rows)


if __name__ == "__main__":
    main()
