import sys
import types

from hertzfall.server.sources.portaudio import PortAudio


def test_without_its_private_names_the_devices_known_at_the_start_remain(monkeypatch):
    microphone = {"index": 0, "name": "USB", "max_input_channels": 1, "default_samplerate": 48_000.0}
    public_only = types.SimpleNamespace(
        PortAudioError=OSError, default=types.SimpleNamespace(device={"input": 0}), query_devices=lambda: [microphone]
    )
    monkeypatch.setitem(sys.modules, "sounddevice", public_only)
    monkeypatch.setattr("hertzfall.server.sources.portaudio._FRESH_S", 0)
    assert PortAudio().open("USB", lambda _, device: device.name) == "USB"
