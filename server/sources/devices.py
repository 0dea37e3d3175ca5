"""Audio devices as PortAudio describes them, and how a user's words choose one."""

import re
from typing import Any, Literal, NamedTuple

from ..common.errors import shown
from .sounddevice_setup import DeviceError

Direction = Literal["input", "output"]

_WASAPI = "Windows WASAPI"
_USUAL_CHANNELS = 2  # ALSA's default device offers 32 that are not there


class Device(NamedTuple):
    number: int
    name: str
    channels: int
    sample_rate: int
    default: bool
    wasapi: bool = False
    listed: bool = True  # False for Windows's older ways to the same device, which resample to 44.1 kHz

    def described(self) -> dict[str, Any]:
        return dict(zip(("index", "name", "channels", "sample_rate", "default"), self, strict=False))

    def arguments(self, sounddevice: Any, sample_rate: int | None, channels: int | None) -> dict[str, Any]:
        """Return what opens a stream on it, by default in its own format."""
        return {
            "device": self.number,
            "samplerate": sample_rate or self.sample_rate,
            "channels": channels or min(self.channels, _USUAL_CHANNELS),
            "dtype": "float32",
            "extra_settings": sounddevice.WasapiSettings(auto_convert=True) if self.wasapi else None,
        }


def known_devices(sounddevice: Any, direction: Direction) -> list[Device]:
    """Return those that PortAudio found when it last started."""
    try:
        found = [each for each in sounddevice.query_devices() if each[f"max_{direction}_channels"] > 0]
        wasapi = next((api for api in sounddevice.query_hostapis() if api["name"] == _WASAPI), None)
        default = sounddevice.default.device[direction]
    except sounddevice.PortAudioError as error:
        raise DeviceError(f"cannot list the audio devices: {error.args[0]}") from None
    modern = {each["index"] for each in found}.intersection(wasapi["devices"] if wasapi else ())
    if wasapi and modern:
        default = wasapi[f"default_{direction}_device"]
    return [
        Device(
            number=each["index"],
            name=each["name"],
            channels=each[f"max_{direction}_channels"],
            sample_rate=round(each["default_samplerate"]),
            default=each["index"] == default,
            wasapi=each["index"] in modern,
            listed=each["index"] in modern or not modern,
        )
        for each in found
    ]


def pick_device(devices: list[Device], wanted: str, direction: Direction = "input") -> Device:
    """Find a device by index, by part of its name, or if `wanted` is empty the default."""
    if not devices:
        raise DeviceError(f"no audio {direction} device was found")
    if not wanted:
        return max(devices, key=lambda device: (device.default, device.listed))
    if re.fullmatch("[0-9]{1,9}", wanted):
        found = [device for device in devices if device.number == int(wanted)]
    else:
        found = [device for device in devices if _plain(wanted) in _plain(device.name)]
        found = found or [device for device in devices if wanted.lower() in device.name.lower()]
        # The whole name tells twins apart; failing that, the closest name wins.
        found.sort(key=lambda device: (not device.listed, device.name != wanted, len(_plain(device.name))))
    if not found:
        names = ", ".join(f"{device.number} {device.name!r}" for device in devices if device.listed)
        raise DeviceError(f"no {direction} device matches {shown(wanted)}; there are: {names}")
    return found[0]


def _plain(name: str) -> str:
    """Drop ALSA's card numbers, which change on reboot."""
    return re.sub(r"(?<=\S)\s*\(hw:\d+,\d+\)", "", name).strip().lower()
