"""The one owner of PortAudio, whose device list changes only when it restarts and stops every stream."""

import contextlib
import math
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from .devices import Device, Direction, WantedInput, known_devices, pick_device
from .probe import Probe
from .sounddevice_setup import DeviceError, join_windows_audio, load_sounddevice, restart_portaudio

_PATIENCE_S = 2.0
_MIN_PAUSE_S, _MAX_PAUSE_S = 2.0, 600.0


class Claim:
    """Tells the other microphones which device one wants, so that none takes it by mistake."""

    def __init__(self, device: str) -> None:
        self.device = device
        self.until = math.inf  # in monotonic time


class PortAudio:
    """Shared by every microphone. Any thread may call it.

    Each start of PortAudio leaks a little, so here it starts only when the probe has found what is wanted.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._closing = threading.Lock()
        self._probe = Probe()
        self._starts_safely = False
        self._library: Any = None
        self._started_at = 0.0
        self._pause_s = _MIN_PAUSE_S
        self._missed: set[str] = set()  # what the probe did not find at its last look
        self._streams: set[Any] = set()
        self._closers: list[threading.Thread] = []
        self._claims: weakref.WeakSet[Claim] = weakref.WeakSet()
        self._claiming = threading.Lock()

    def claim(self, device: str) -> Claim:
        """It holds until it expires, or is dropped."""
        with self._claiming:
            self._claims.add(claim := Claim(device))
        return claim

    def other_claims(self, device: str) -> list[str]:
        with self._claiming:
            return [each.device for each in self._claims if each.device != device and each.until > time.monotonic()]

    def devices(self, direction: Direction = "input") -> list[Device]:
        """Return them as they are now, without touching any stream."""
        try:
            devices = self._probe.devices(direction)
        finally:
            self._probe.close()
        self._starts_safely = True
        return devices

    def watch_inputs(self) -> list[Device]:
        """The same, for a caller who will soon ask again."""
        return self._probe.devices("input")

    @contextlib.contextmanager
    def output(self, device: Device, sample_rate: int, channels: int) -> Iterator[Any]:
        """Give a started stream to write to. Until it is closed, no microphone can be opened; open ones go on."""
        with self._owned():
            try:
                arguments = device.arguments(self._library, sample_rate, channels)
                with self._library.OutputStream(**arguments, blocksize=0, latency=0.2) as stream:
                    yield stream
            except self._library.PortAudioError as error:
                raise DeviceError(f"cannot play on {device.name!r}: {error.args[0]}") from None

    def look_for(self, wanted: str, sample_rate: int | None, channels: int | None, channel: int | None = None) -> None:
        """Raise DeviceError unless the input is there and opens. If it does, make PortAudio know it."""
        if self._starts_safely and self._library is None:
            with self._owned():  # a library that will not load says more than the probe can
                pass
        try:
            self._probe.check(WantedInput(wanted, sample_rate, channels, channel), self.other_claims(wanted))
        except DeviceError:
            self._missed.add(wanted)
            raise
        self._starts_safely = True
        is_first = self._library is None
        with self._owned():
            since_s = time.monotonic() - self._started_at
            has_returned = wanted in self._missed and not is_first
            self._missed.discard(wanted)
            if has_returned or since_s > 2 * _MAX_PAUSE_S:
                self._pause_s = _MIN_PAUSE_S
            elif since_s > self._pause_s:  # it seems well and yet fails, and each try costs the others a gap
                self._pause_s = min(_MAX_PAUSE_S, 4 * self._pause_s)
            else:
                return
            self._restart()

    def open(self, wanted: str, start: Callable[[Any, Device], Any]) -> Any:
        """Return the stream that `start(sounddevice, device)` makes, on a device that PortAudio knows."""
        if not self._starts_safely:
            self._probe.devices("input")
            self._starts_safely = True
        with self._owned():
            device = pick_device(known_devices(self._library, "input"), wanted, others=self.other_claims(wanted))
            try:
                with _recording_the_output() if device.is_monitor else contextlib.nullcontext():
                    stream = start(self._library, device)
            except self._library.PortAudioError as error:
                raise DeviceError(f"cannot open {device.name!r}: {error.args[0]}") from None
            self._streams.add(stream)
            return stream

    def owns(self, stream: Any) -> bool:
        """Return False once a restart has closed the stream."""
        return stream in self._streams

    def close(self, stream: Any) -> None:
        """Close on another thread, because closing a stalled device can block until it answers."""
        try:
            self._streams.remove(stream)
        except KeyError:
            return
        closer = threading.Thread(target=stream.close, name="close device", daemon=True)
        closer.start()
        with self._closing:
            self._closers = [*filter(threading.Thread.is_alive, self._closers), closer]

    @contextlib.contextmanager
    def _owned(self) -> Iterator[None]:
        if not self._lock.acquire(timeout=2 * _PATIENCE_S):
            raise DeviceError("the audio system is not responding")
        try:
            join_windows_audio()
            if self._library is None:
                self._library = load_sounddevice()
                self._started_at = time.monotonic()
            yield
        finally:
            self._lock.release()

    def _restart(self) -> None:
        """Renew the device list, unless a stalled device makes that unsafe."""
        if not self._all_closed():
            return
        for stream in list(self._streams):
            self.close(stream)
        self._started_at = time.monotonic()
        if self._all_closed():
            restart_portaudio(self._library)

    def _all_closed(self) -> bool:
        deadline = time.monotonic() + _PATIENCE_S / 2
        for closer in self._closers:
            closer.join(max(0.0, deadline - time.monotonic()))
        return not any(closer.is_alive() for closer in self._closers)


@contextlib.contextmanager
def _recording_the_output() -> Iterator[None]:
    """PortAudio cannot name a sound server's source, but the server's client reads one from here as it connects."""
    before, os.environ["PULSE_SOURCE"] = os.environ.get("PULSE_SOURCE"), "@DEFAULT_MONITOR@"
    try:
        yield
    finally:
        if before is None:
            del os.environ["PULSE_SOURCE"]
        else:
            os.environ["PULSE_SOURCE"] = before
