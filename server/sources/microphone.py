"""A sound card's input as a source. The callback, on PortAudio's thread, only copies."""

import threading
import time
from typing import Any

from hertzfall.dsp.core.arrays import Floats

from ..model.formats import SourceOptions, check_format
from .base import Sink, Unavailable, block_samples
from .portaudio import Device, PortAudio
from .sounddevice_setup import DeviceError

_STALL_S = 2.0
_WATCH_S = 0.1
_USUAL_CHANNELS = 2  # ALSA's default device offers 32 that are not there


class Microphone:
    kind = "microphone"
    notice = ""

    def __init__(self, audio: PortAudio, wanted: str, options: SourceOptions) -> None:
        self._audio = audio
        self._wanted = wanted
        self._options = options

    def run(self, sink: Sink) -> None:
        while not sink.stopping:
            self._listen(sink)

    def _listen(self, sink: Sink) -> None:
        """Return when stopping, or when PortAudio was restarted for another device's sake."""
        finished = threading.Event()
        blocks = 0

        def on_block(block: Floats, _count: int, _times: Any, status: Any) -> None:
            nonlocal blocks
            if not finished.is_set():  # a stream given up for stalled may yet wake
                if status.input_overflow:
                    sink.mark_gap()
                sink.write(block)
                blocks += 1

        def start(sounddevice: Any, device: Device) -> Any:
            sample_rate = self._options.sample_rate or device.sample_rate
            channels = self._options.channels or min(device.channels, _USUAL_CHANNELS)
            check_format(sample_rate, channels)
            stream = sounddevice.InputStream(
                device=device.number,
                samplerate=sample_rate,
                channels=channels,
                dtype="float32",
                blocksize=block_samples(sample_rate),
                latency=0.1,  # room in the driver's buffer for a busy interpreter; blocks still come promptly
                callback=on_block,
                finished_callback=finished.set,
            )
            try:
                sink.open(sample_rate, channels, device.name)
                stream.start()
            except BaseException:
                stream.close()
                raise
            return stream

        try:
            stream = self._audio.open(self._wanted, start)
        except DeviceError as error:
            raise Unavailable(str(error)) from None
        try:
            heard, heard_at = 0, time.monotonic()
            while not sink.stopping and not finished.wait(_WATCH_S):
                if blocks != heard:
                    heard, heard_at = blocks, time.monotonic()
                elif time.monotonic() - heard_at > _STALL_S:
                    raise Unavailable(f"the device has sent no audio for {_STALL_S:g} s")
            if not sink.stopping and self._audio.owns(stream):
                raise Unavailable("the device stopped; it may have been unplugged")
        finally:
            finished.set()
            self._audio.close(stream)
