"""The demo scene as 48 kHz stereo WAV: music throughout, with a hum, a whine, clicks and a sweep."""

import struct
from typing import IO

import numpy as np

from hertzfall.server.sources.demo import demo_scene

RATE, LOOP_S = 48_000, 16


def write_wav(file: IO[bytes], seconds: int) -> None:
    scene = demo_scene()(LOOP_S * RATE)
    loop = (32_767 * np.column_stack([scene, np.roll(scene, RATE)])).astype("<i2").tobytes()
    total = 4 * RATE * seconds
    size = min(total, 0xFFFFFFFF - 36)
    file.write(
        struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", size + 36, b"WAVEfmt ", 16, 1, 2, RATE, 4 * RATE, 4, 16, b"data", size)
    )
    for written in range(0, total, len(loop)):
        file.write(loop[: total - written])
