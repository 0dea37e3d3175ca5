"""`hertzfall play`: a test signal to an output device, faded in and out."""

import signal
import threading
from typing import Any

import numpy as np

from hertzfall.dsp import signals

from ..common.errors import UserError
from ..model.formats import SourceOptions
from ..sources.demo import demo_source
from ..sources.devices import pick_device
from ..sources.portaudio import PortAudio
from ..sources.synthetic import DEFAULT_SAMPLE_RATE, synthetic_source

SAFE_DB = -30.0
FADE_S = 0.25
_BLOCK_S = 0.05


def play_signal(spec: str, wanted: str, duration_s: float | None) -> None:
    if duration_s is not None and not 0 < duration_s < 1e9:
        raise UserError(f"--duration should be a positive number of seconds, not {duration_s}")
    if spec != "demo":
        synthetic_source(spec, SourceOptions())  # a mistake in it should not wait for a device
    audio = PortAudio()
    device = pick_device(audio.devices("output"), wanted, "output")
    rate = DEFAULT_SAMPLE_RATE if spec == "demo" else device.sample_rate
    source = demo_source() if spec == "demo" else synthetic_source(spec, SourceOptions(rate), SAFE_DB)
    channels = source.signals()
    copies = min(2, device.channels) if len(channels) == 1 else 1
    if np.max(np.abs([each(rate) for each in source.signals()])) > 1.0001:
        raise UserError("this signal would clip; lower its levels")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with audio.output(device, rate, len(channels) * copies) as stream:
        print(f"Playing on {device.name!r} (Ctrl-C to stop). {source.notice}".strip(), flush=True)
        _play(stream, channels, copies, rate, duration_s, stop)


def _play(
    stream: Any, channels: list[signals.Signal], copies: int, rate: int, duration_s: float | None, stop: threading.Event
) -> None:
    count, played = round(_BLOCK_S * rate), 0
    end = duration_s * rate if duration_s else np.inf
    while played < end:
        if stop.is_set():
            end = min(end, played + min(played, FADE_S * rate))
        places = played + np.arange(count)
        fade = np.sin(np.pi / 2 * np.clip(np.minimum(places, end - places) / (FADE_S * rate), 0, 1)) ** 2
        block = np.column_stack([each(count) * fade for each in channels])
        stream.write(np.clip(np.tile(block, copies), -1, 1).astype(np.float32))
        played += count
    silence = np.zeros((round(stream.latency * rate) + count, len(channels) * copies), np.float32)
    stream.write(silence)  # so that all before it is played
