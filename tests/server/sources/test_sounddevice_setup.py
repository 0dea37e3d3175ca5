import types

from hertzfall.server.sources.devices import known_devices, pick_device
from hertzfall.server.sources.sounddevice_setup import restart_portaudio


def library(devices, apis, default=0):
    """The public names of sounddevice, for a system that is not at hand."""
    described = [
        {"index": index, "name": name, "max_input_channels": 1, "default_samplerate": rate}
        for index, (name, rate) in enumerate(devices)
    ]
    return types.SimpleNamespace(
        PortAudioError=OSError,
        default=types.SimpleNamespace(device={"input": default}),
        query_devices=lambda: described,
        query_hostapis=lambda: apis,
        WasapiSettings=dict,
    )


def test_without_its_private_names_the_devices_known_at_the_start_remain():
    restart_portaudio(public_only := library([("USB", 48_000.0)], []))
    assert pick_device(known_devices(public_only, "input"), "USB").name == "USB"


def test_on_windows_a_microphone_is_listed_once_and_opens_through_wasapi_at_its_own_rate():
    windows = library(
        [
            ("Sound Mapper", 44_100),
            ("Microphone (USB Au", 44_100),
            *(("Microphone (USB Audio)", rate) for rate in (44_100, 48_000)),
        ],
        [{"name": "MME", "devices": [0, 1]}, {"name": "Windows WASAPI", "devices": [3], "default_input_device": 3}],
        default=1,
    )
    devices = known_devices(windows, "input")
    assert [device.number for device in devices if device.listed] == [3]
    assert [pick_device(devices, wanted).number for wanted in ("", "usb", "Microphone (USB Au", "1")] == [3, 3, 3, 1]
    arguments = devices[3].arguments(windows, None, None)
    assert (arguments["samplerate"], arguments["extra_settings"]) == (48_000, {"auto_convert": True})
