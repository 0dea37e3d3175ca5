"""`hertzfall analyse` on 48 kHz stereo WAV: against SoX and FFmpeg, on two cores against one, and from a pipe."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import IO, NamedTuple

from .common import HERTZFALL, table
from .scene import write_wav

ANALYSE = (*HERTZFALL, "analyse")
AS_SOX = ("--png", "-", "--fft-size", "2048", "--overlap", "0.5", "--resolution", "fixed")  # only the picture is made


class Cost(NamedTuple):
    seconds: float
    cpu_s: float  # with that of its workers
    megabytes: float  # of its largest process


def measure(command: list[str], piped_hours: int = 0, output: IO[bytes] | int = subprocess.DEVNULL) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdin=subprocess.PIPE if piped_hours else subprocess.DEVNULL, stdout=output)
    if process.stdin is not None:
        with process.stdin:
            write_wav(process.stdin, 3600 * piped_hours)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0, command
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)


def in_turns(commands: Mapping[str, list[str]], rounds: int) -> tuple[dict[str, Cost], set[bytes]]:
    """Run each alone, round after round. Return the medians, and the different things that were printed."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    printed = set()
    for _ in range(rounds):
        for name, command in commands.items():
            with tempfile.TemporaryFile() as output:
                costs[name].append(measure(command, output=output))
                output.seek(0)
                printed.add(output.read())
    medians = {name: Cost(*map(statistics.median, zip(*costs[name], strict=True))) for name in commands}
    return medians, printed


def scene(path: str, seconds: int) -> str:
    with Path(path).open("wb") as file:
        write_wav(file, seconds)
    return path


def against_peers(folder: str) -> None:
    wav, short, png = scene(f"{folder}/in.wav", 1200), scene(f"{folder}/short.wav", 1), f"{folder}/out.png"
    costs, _ = in_turns(
        {
            "--json": [*ANALYSE, "--json", wav],
            "--png": [*ANALYSE, "--png", png, wav],
            "--png alone": [*ANALYSE, "--png", "-", wav],
            "--png as SoX": [*ANALYSE, *AS_SOX, wav],
            "--json of one second": [*ANALYSE, "--json", short],
            "sox": ["sox", wav, "-n", "spectrogram", "-x", "1600", "-y", "1025", "-w", "Hann", "-o", png],
            "ffmpeg": ["ffmpeg", "-v", "error", "-y", "-i", wav, "-lavfi", "showspectrumpic=s=1600x1024", png],
        },
        rounds=7,
    )
    sox = costs["sox"]
    table(
        ["20 minutes", "Seconds", "÷ SoX", "CPU seconds", "÷ SoX", "MB"],
        [[name, s, s / sox.seconds, cpu_s, cpu_s / sox.cpu_s, mb] for name, (s, cpu_s, mb) in costs.items()],
    )


def on_two_cores(folder: str) -> None:
    first, second, *_ = sorted(os.sched_getaffinity(0))
    jobs = {
        "8 files of 5 minutes": [scene(f"{folder}/{number}.wav", 300) for number in range(8)],
        "One file of an hour": [scene(f"{folder}/hour.wav", 3600)],
    }
    rows = []
    for name, files in jobs.items():
        cores = (f"{first}", f"{first},{second}")
        commands = {each: ["taskset", "-c", each, *ANALYSE, "--json", *files] for each in cores}
        costs, printed = in_turns(commands, rounds=2)
        assert len(printed) == 1, "the results depend on the cores"
        one, two = costs.values()
        rows.append([name, one.seconds, two.seconds, one.seconds / two.seconds, two.cpu_s, two.megabytes])
    table(["--json", "One core, s", "Two, s", "×", "CPU seconds on two", "MB a process"], rows)


def from_a_pipe() -> None:
    cases = (("--png as SoX", AS_SOX, 10), ("--json", ("--json",), 3))
    rows = [[name, hours, measure([*ANALYSE, *flags, "-"], hours).megabytes] for name, flags, hours in cases]
    table(["From a pipe", "Hours", "MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        against_peers(place)
        on_two_cores(place)
    from_a_pipe()
