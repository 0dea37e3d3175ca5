"""The one owner of PortAudio, whose device list changes only when it restarts and stops every stream."""

import contextlib
import json
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from ..common.errors import shown
from .sounddevice_setup import DeviceError, load_sounddevice, restart_portaudio

_FRESH_S = 0.5
_PATIENCE_S = 2.0
_LIST_DEVICES = "import json, sounddevice as s; print(json.dumps([s.default.device[0], s.query_devices()]))"

Direction = Literal["input", "output"]


class Device(NamedTuple):
    number: int
    name: str
    channels: int
    sample_rate: int
    default: bool


def pick_device(devices: list[Device], wanted: str, direction: Direction = "input") -> Device:
    """Find a device by index, by part of its name, or if `wanted` is empty the default."""
    if not devices:
        raise DeviceError(f"no audio {direction} device was found")
    if not wanted:
        return next((device for device in devices if device.default), devices[0])
    if re.fullmatch("[0-9]{1,9}", wanted):
        found = [device for device in devices if device.number == int(wanted)]
    else:
        found = [device for device in devices if _plain(wanted) in _plain(device.name)]
        found = found or [device for device in devices if wanted.lower() in device.name.lower()]
        # The whole name tells twins apart; failing that, the closest name wins.
        found.sort(key=lambda device: (device.name != wanted, len(_plain(device.name))))
    if not found:
        names = ", ".join(f"{device.number} {device.name!r}" for device in devices)
        raise DeviceError(f"no {direction} device matches {shown(wanted)}; there are: {names}")
    return found[0]


def _plain(name: str) -> str:
    """Drop ALSA's card numbers, which change on reboot."""
    return re.sub(r"(?<=\S)\s*\(hw:\d+,\d+\)", "", name).strip().lower()


def _devices(default_index: int, descriptions: Any, direction: Direction = "input") -> list[Device]:
    return [
        Device(
            each["index"],
            each["name"],
            each[f"max_{direction}_channels"],
            round(each["default_samplerate"]),
            each["index"] == default_index,
        )
        for each in descriptions
        if each[f"max_{direction}_channels"] > 0
    ]


class PortAudio:
    """Shared by every microphone. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._library: Any = None
        self._listed_at = 0.0
        self._streams: set[Any] = set()
        self._closers: list[threading.Thread] = []
        self._restart_pause_s = 0.0

    def devices(self, direction: Direction = "input") -> list[Device]:
        with self._owned():
            return self._known(direction)

    @contextlib.contextmanager
    def output(self, device: Device, sample_rate: int, channels: int) -> Iterator[Any]:
        """Give a started stream to write to, for a process that has no microphones."""
        with self._owned():
            try:
                with self._library.OutputStream(sample_rate, 0, device.number, channels, "float32", 0.2) as stream:
                    yield stream
            except self._library.PortAudioError as error:
                raise DeviceError(f"cannot play on {device.name!r}: {error.args[0]}") from None

    def open(self, wanted: str, start: Callable[[Any, Device], Any]) -> Any:
        """Find the device as things are now, and return the stream that `start(sounddevice, device)` makes."""
        if self._streams and not self._fresh():
            pick_device(self._list_afresh(), wanted)  # do not interrupt the others for a device that is not there
        with self._owned():
            interrupted = self._restart_if_due()
            device = pick_device(self._known(), wanted)
            try:
                stream = start(self._library, device)
            except self._library.PortAudioError as error:
                if interrupted:  # it is listed but will not open, and each try costs the others a gap
                    self._restart_pause_s = min(600.0, 10 + 4 * self._restart_pause_s)
                raise DeviceError(f"cannot open {device.name!r}: {error.args[0]}") from None
            if interrupted:
                self._restart_pause_s = 0.0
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
        self._closers.append(closer)

    @contextlib.contextmanager
    def _owned(self) -> Iterator[None]:
        if not self._lock.acquire(timeout=2 * _PATIENCE_S):
            raise DeviceError("the audio system is not responding")
        try:
            if self._library is None:
                self._library = load_sounddevice()
                self._listed_at = time.monotonic()
            yield
        finally:
            self._lock.release()

    def _known(self, direction: Direction = "input") -> list[Device]:
        try:
            return _devices(self._library.default.device[direction], self._library.query_devices(), direction)
        except self._library.PortAudioError as error:
            raise DeviceError(f"cannot list the audio devices: {error.args[0]}") from None

    def _fresh(self) -> bool:
        return time.monotonic() - self._listed_at < _FRESH_S

    def _restart_if_due(self) -> bool:
        """Renew the device list, unless it is new or that is unsafe. Return whether streams were cut short."""
        running = list(self._streams)
        if self._fresh() or (running and time.monotonic() - self._listed_at < self._restart_pause_s):
            return False
        if not self._all_closed():
            return False
        for stream in running:
            self.close(stream)
        if self._all_closed():
            restart_portaudio(self._library)
        self._listed_at = time.monotonic()
        return bool(running)

    def _all_closed(self) -> bool:
        deadline = time.monotonic() + _PATIENCE_S / 2
        for closer in list(self._closers):
            closer.join(max(0.0, deadline - time.monotonic()))
            if not closer.is_alive():
                self._closers.remove(closer)
        return not self._closers

    @staticmethod
    def _list_afresh() -> list[Device]:
        try:
            command = [sys.executable, "-P", "-c", _LIST_DEVICES]
            answer = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=5 * _PATIENCE_S, check=True
            )
            return _devices(*json.loads(answer.stdout))
        except (OSError, subprocess.SubprocessError, ValueError):
            raise DeviceError("the audio system is not responding") from None
