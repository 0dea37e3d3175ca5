"""`hertzfall devices`."""

import json

from ..sources.devices import Direction
from ..sources.portaudio import PortAudio


def list_devices(as_json: bool, direction: Direction) -> None:
    devices = [device for device in PortAudio().devices(direction) if device.listed]
    if as_json:
        print(json.dumps({"devices": [device.described() for device in devices]}, indent=2))
    elif not devices:
        advice = " `hertzfall --source demo` needs none." if direction == "input" else ""
        print(f"No audio {direction} device was found.{advice}")
    else:
        print("Index  Channels  Rate (Hz)  Name")
        for device in devices:
            name = device.name if device.name.isprintable() else repr(device.name)
            mark = "  (default)" if device.default else ""
            print(f"{device.number:5}  {device.channels:8}  {device.sample_rate:9}  {name}{mark}")
        flag = "--source mic:" if direction == "input" else "hertzfall play --device "
        print(f"\nChoose one with {flag}X, where X is its index or part of its name.")
