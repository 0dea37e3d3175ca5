"""The demo scene as 48 kHz stereo WAV: music throughout, with a hum, a whine, clicks and a sweep."""

import struct
from typing import IO

import numpy as np
import soundfile

from hertzfall.server.sources.demo import demo_scene

RATE, LOOP_S = 48_000, 16


def _loop() -> np.ndarray:
    scene = demo_scene()(LOOP_S * RATE)
    return (32_767 * np.column_stack([scene, np.roll(scene, RATE)])).astype("<i2")


def write_wave64(path: str, seconds: int) -> None:
    """For what is too long for a WAV's header."""
    loop = _loop()
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16", format="W64") as file:
        for written in range(0, RATE * seconds, len(loop)):
            file.write(loop[: RATE * seconds - written])


def write_wav(file: IO[bytes], seconds: int) -> None:
    loop = _loop().tobytes()
    total = 4 * RATE * seconds
    size = min(total, 0xFFFFFFFF - 36)
    file.write(
        struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", size + 36, b"WAVEfmt ", 16, 1, 2, RATE, 4 * RATE, 4, 16, b"data", size)
    )
    for written in range(0, total, len(loop)):
        file.write(loop[: total - written])
