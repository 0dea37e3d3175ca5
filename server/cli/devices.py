"""`hertzfall devices`."""

import json

from ..sources.portaudio import PortAudio


def list_devices(as_json: bool) -> None:
    devices = PortAudio().devices()
    if as_json:
        keys = ("index", "name", "channels", "sample_rate", "default")
        print(json.dumps({"devices": [dict(zip(keys, device, strict=True)) for device in devices]}, indent=2))
    elif not devices:
        print("No audio input device was found. `hertzfall --source demo` needs none.")
    else:
        print("Index  Channels  Rate (Hz)  Name")
        for device in devices:
            name = device.name if device.name.isprintable() else repr(device.name)
            print(
                f"{device.number:5}  {device.channels:8}  {device.sample_rate:9}  {name}"
                + "  (default)" * device.default
            )
        print("\nChoose one with --source mic:INDEX or --source 'mic:part of its name'.")
