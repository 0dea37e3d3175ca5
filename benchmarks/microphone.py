"""Stereo 48 kHz through PortAudio, with history and the monitor, beside cava on the same virtual microphone."""

import contextlib
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np

from .common import HERTZFALL, cpu_s, serving, table
from .scene import write_wav
from .viewer import PAGE_QUERY, watching

WATCH_S, SETTLE_S, ROUNDS = 15, 5, 3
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
        write_wav(file, 4 * ROUNDS * (WATCH_S + SETTLE_S))
    modules = (
        f"--load=module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        "--load=module-null-sink sink_name=mic rate=48000 channels=2 format=float32le norewinds=1",
    )
    with running("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", *modules):
        while subprocess.run(["pactl", "info"], capture_output=True).returncode:
            time.sleep(0.1)
        with running("paplay", "-d", "mic", folder / "scene.wav"):
            yield


def measure(cava: int, query: str | None) -> list[float]:
    with (
        serving(*HERTZFALL, "--port=0", "--source=mic", "--sample-rate=48000") as (port, pid),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False) as http,
        contextlib.nullcontext(time.sleep) if query is None else watching(port, query) as watch,
    ):
        watch(SETTLE_S)
        before = cpu_s(pid), cpu_s(cava)
        watch(WATCH_S)
        ours, theirs = (100 * (cpu_s(each) - start) / WATCH_S for each, start in zip((pid, cava), before, strict=True))
        ages_s = []
        for pause_s in np.random.default_rng(1).uniform(0.01, 0.3, 20):
            watch(pause_s)
            ages_s.append(http.get("peaks").json()["age_s"])
        (status,) = http.get("sources").json()["sources"]
        assert (status["state"], status["channels"], status["silent"]) == ("running", 2, False), status
        return [ours, theirs, ours / theirs, 1000 * max(ages_s), status["lost_samples"]]


if __name__ == "__main__":
    cases = {"Nobody watching": None, "The page's stream": PAGE_QUERY}
    with tempfile.TemporaryDirectory() as name, virtual_microphone(Path(name)):
        (settings := Path(name) / "cava").write_text(CAVA)
        with running("cava", "-p", settings) as peer:
            rounds = [{case: measure(peer, query) for case, query in cases.items()} for _ in range(ROUNDS)]
    rows = []
    for case in cases:
        *loads, ages_ms, lost = zip(*(each[case] for each in rounds), strict=True)
        rows.append([case, *map(statistics.median, loads), max(ages_ms), sum(lost)])
    table(["", "% of a core", "cava, %", "÷ cava", "Oldest `/peaks`, ms", "Lost samples"], rows)
