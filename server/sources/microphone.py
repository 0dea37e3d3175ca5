"""A sound card's input as a source. The capture thread only keeps watch; PortAudio's own delivers."""

import math
import re
import threading
import time
from typing import Any

from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS

from ..common.errors import UserError, shown
from ..model.formats import SourceOptions, check_format
from .base import Sink, Unavailable, block_samples
from .callback_buffer import CallbackBuffer, callback_address
from .devices import Device, WantedInput, pick_device
from .loss_detector import LossDetector
from .portaudio import PortAudio
from .sounddevice_setup import DeviceError, input_stream

# Each block wakes the audio libraries' threads, watched or not, and a new length would need a gap to reopen the device.
_DEVICE_BLOCK_S = 2048 / 48_000
_STALL_S = 2.0
_WATCH_S = 0.5
_CLAIM_S = 5.0  # longer than the pause before a retry
_CHANNEL = re.compile(r"(?:^|,)\s*channel\s*=([^,]*)$", re.IGNORECASE)


def with_channel(spec: str, channel: int) -> str:
    """Return a microphone's spec for just that channel."""
    kind, _, wanted = spec.strip().partition(":")
    if kind.lower() != "mic":
        raise UserError("channel: only a microphone can be given one")
    return f"mic:{_CHANNEL.sub('', wanted)},channel={channel}"


def _wanted_input(text: str, options: SourceOptions) -> WantedInput:
    """Read `[DEVICE][,channel=N]`."""
    channel = None
    if found := _CHANNEL.search(text):
        channel = int(found[1]) if re.fullmatch(r"\s*[0-9]{1,9}\s*", found[1]) else 0
        if not 1 <= channel <= MAX_CHANNELS:
            raise UserError(f"channel should be a number from 1 to {MAX_CHANNELS}, not {shown(found[1])}")
    return WantedInput(_CHANNEL.sub("", text).strip(), options.sample_rate, options.channels, channel)


class Microphone:
    kind = "microphone"
    notice = ""
    audio_format = None

    def __init__(self, audio: PortAudio, wanted: str, options: SourceOptions) -> None:
        self._audio = audio
        self._wanted = _wanted_input(wanted, options)
        self._claim = audio.claim(self._wanted.device)
        self._has_run = False

    def run(self, sink: Sink) -> None:
        is_retry, self._has_run = self._has_run, True
        self._claim.until = math.inf
        try:
            if is_retry:
                self._audio.look_for(*self._wanted)
            while not sink.stopping:
                self._listen(sink)
        except DeviceError as error:
            raise Unavailable(str(error)) from None
        finally:
            self._claim.until = time.monotonic() + (0 if sink.stopping else _CLAIM_S)

    def _listen(self, sink: Sink) -> None:
        """Return when stopping, or when PortAudio was restarted for another device's sake."""
        finished = threading.Event()
        callback_buffer: CallbackBuffer | None = None
        opened: list[Device] = []
        wanted, channel = self._wanted.device, self._wanted.channel

        def on_finished() -> None:
            if callback_buffer is not None:
                callback_buffer.deliver()
            finished.set()
            sink.wake()

        def start(sounddevice: Any, device: Device) -> Any:
            nonlocal callback_buffer
            arguments = device.input_arguments(sounddevice, self._wanted)
            sample_rate, channels = arguments["samplerate"], arguments["channels"]
            check_format(sample_rate, channels)
            losses = LossDetector(sample_rate) if device.wasapi else None  # PortAudio flags no overflow there
            callback_buffer = CallbackBuffer(sink, sample_rate, channels, channel, losses)
            opened.append(device)
            stream = input_stream(
                sounddevice,
                callback_buffer,
                callback_address(),
                **arguments,
                blocksize=block_samples(sample_rate, _DEVICE_BLOCK_S),
                latency=0.1,  # room in the driver's buffer for a busy interpreter; it delays no block
                finished_callback=on_finished,
            )
            try:
                detail = f"{device.name}, channel {channel}" if channel else device.name
                sink.open(sample_rate, 1 if channel else channels, detail)
                stream.start()
            except BaseException:
                stream.close()
                raise
            return stream

        stream = self._audio.open(wanted, start)
        assert callback_buffer is not None
        try:
            heard, heard_at = 0, time.monotonic()
            while not (sink.stopping or finished.is_set()):
                if not sink.sleep(_WATCH_S):
                    callback_buffer.wake()
                # This raises if a source that was added since has a better claim.
                pick_device(opened, wanted, others=self._audio.other_claims(wanted))
                if callback_buffer.blocks != heard:
                    heard, heard_at = callback_buffer.blocks, time.monotonic()
                elif time.monotonic() - heard_at > _STALL_S:
                    raise Unavailable(f"the device has sent no audio for {_STALL_S:g} s")
            if not sink.stopping and self._audio.owns(stream):
                raise Unavailable("the device stopped; it may have been unplugged")
        finally:
            callback_buffer.close()
            self._audio.close(stream)
