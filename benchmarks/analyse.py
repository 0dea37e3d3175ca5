"""`hertzfall analyse` on an hour of 48 kHz stereo WAV, against SoX and FFmpeg."""

import os
import statistics
import struct
import subprocess
import tempfile
import time
from pathlib import Path
from typing import IO

import numpy as np

from hertzfall.server.sources.demo import demo_scene

from .common import HERTZFALL, table

RATE, LOOP_S = 48_000, 16
ROUNDS = 3


def write_wav(file: IO[bytes], hours: int) -> None:
    scene = demo_scene()(LOOP_S * RATE)
    loop = (32_767 * np.column_stack([scene, np.roll(scene, RATE)])).astype("<i2").tobytes()
    loops = hours * 3600 // LOOP_S
    size = min(loops * len(loop), 0xFFFFFFFF - 36)
    file.write(
        struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", size + 36, b"WAVEfmt ", 16, 1, 2, RATE, 4 * RATE, 4, 16, b"data", size)
    )
    for _ in range(loops):
        file.write(loop)
    file.close()


def measure(command: list[str], piped_hours: int = 0) -> tuple[float, float]:
    """Return seconds and the most megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE if piped_hours else subprocess.DEVNULL, stdout=subprocess.DEVNULL
    )
    if process.stdin is not None:
        write_wav(process.stdin, piped_hours)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / 1000


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        wav, png = f"{folder}/hour.wav", f"{folder}/out.png"
        write_wav(Path(wav).open("wb"), 1)  # noqa: SIM115
        ours = [*HERTZFALL, "analyse", "--png", png]
        commands = {
            "Hertzfall": [*ours, wav, "--fft-size", "2048", "--overlap", "0.5", "--resolution", "fixed"],  # as SoX
            "Hertzfall at its defaults": [*ours, wav],
            "Hertzfall --json": [*HERTZFALL, "analyse", "--json", wav],
            "sox spectrogram": ["sox", wav, "-n", "spectrogram", "-x", "1600", "-y", "1025", "-w", "Hann", "-o", png],
            "ffmpeg showspectrumpic": [
                "ffmpeg",
                "-v",
                "error",
                "-y",
                "-i",
                wav,
                "-lavfi",
                "showspectrumpic=s=1600x1024",
                png,
            ],
        }
        measure(commands["Hertzfall"])  # fill the cache of compiled code
        rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(ROUNDS)]
        results = {name: [statistics.median(each[name][i] for each in rounds) for i in (0, 1)] for name in commands}
        rows = [[name, seconds, seconds / results["Hertzfall"][0], mb] for name, (seconds, mb) in results.items()]
        for name, hours in (("Hertzfall", 10), ("Hertzfall --json", 3)):
            seconds, mb = measure(["-" if part == wav else part for part in commands[name]], piped_hours=hours)
            rows.append([f"{name}, {hours} hours from a pipe", seconds, "", mb])
        table(["", "Seconds", "÷ Hertzfall", "MB"], rows)
