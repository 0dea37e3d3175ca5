"""Memory while an absent microphone is sought again and again, beside restarting PortAudio in the same process."""

import contextlib
import time
from collections.abc import Callable

import psutil

from hertzfall.server.sources import probe
from hertzfall.server.sources.portaudio import PortAudio
from hertzfall.server.sources.sounddevice_setup import DeviceError, load_sounddevice, restart_portaudio

from .common import table


def row(name: str, retries: int, retry: Callable[[], None]) -> list[object]:
    process, started, own_mb, helper_mb = psutil.Process(), time.perf_counter(), [], 0.0
    for count in range(1, retries + 1):
        with contextlib.suppress(DeviceError):
            retry()
        if count % 100 == 0:
            own_mb.append(process.memory_info().rss / 1e6)
            helper_mb = max(helper_mb, sum(child.memory_info().rss for child in process.children()) / 1e6)
    return [name, retries, own_mb[0], own_mb[-1], helper_mb, 1000 * (time.perf_counter() - started) / retries]


probe.FRESH_S = 0
audio = PortAudio()
rows = [row("Hertzfall", 20_000, lambda: audio.look_for("no such microphone", None, None))]
sounddevice = load_sounddevice()
audio.devices()  # which ends the helper
rows.append(row("Restarting PortAudio", 2000, lambda: restart_portaudio(sounddevice)))
table(["", "Retries", "MB after 100", "MB at the end", "Helper's most MB", "ms a retry"], rows)
