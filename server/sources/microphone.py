"""A sound card's input as a source. The callback, on PortAudio's thread, only copies."""

import threading
import time
from typing import Any

from hertzfall.dsp.core.arrays import Floats

from ..model.formats import SourceOptions, check_format
from .base import Sink, Unavailable, block_samples
from .devices import Device
from .portaudio import PortAudio
from .sounddevice_setup import DeviceError

_STALL_S = 2.0
_WATCH_S = 0.1


class Microphone:
    kind = "microphone"
    notice = ""
    form = None

    def __init__(self, audio: PortAudio, wanted: str, options: SourceOptions) -> None:
        self._audio = audio
        self._wanted = wanted
        self._options = options
        self._has_run = False

    def run(self, sink: Sink) -> None:
        is_retry, self._has_run = self._has_run, True
        try:
            if is_retry:
                self._audio.look_for(self._wanted, self._options.sample_rate, self._options.channels)
            while not sink.stopping:
                self._listen(sink)
        except DeviceError as error:
            raise Unavailable(str(error)) from None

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
            arguments = device.arguments(sounddevice, self._options.sample_rate, self._options.channels)
            sample_rate, channels = arguments["samplerate"], arguments["channels"]
            check_format(sample_rate, channels)
            stream = sounddevice.InputStream(
                **arguments,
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

        stream = self._audio.open(self._wanted, start)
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
