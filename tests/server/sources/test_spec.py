import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hertzfall.server.common.errors import UserError
from hertzfall.server.model.formats import SourceOptions
from hertzfall.server.sources.devices import Device, pick_device
from hertzfall.server.sources.portaudio import PortAudio
from hertzfall.server.sources.sounddevice_setup import DeviceError
from hertzfall.server.sources.spec import make_sources
from support.waiting import until


def make(*specs):
    return make_sources(specs, SourceOptions(), PortAudio())


def test_sources_are_named_as_asked_or_after_their_kind():
    assert list(make("tone:1", "tone:2", "tone-2=demo", "a=b=mic:x=y", "mic")) == [
        "tone",
        "tone-3",
        "tone-2",
        "a=b",
        "mic",
    ]


@pytest.mark.parametrize(
    ("specs", "cause"),
    [
        (["tones:1"], "did you mean 'tone'?"),
        (["gone.wav"], "no such file"),
        (["/"], "it is a folder"),
        ([__file__], "not audio"),
        (["a=-", "b=-"], "only one source"),
        (["tone:abc"], "'abc' should be a frequency"),
        (["tone:nan"], "'nan' should be a frequency"),
        (["tone:1@loud"], "'loud' should be a level"),
        (["noise:green"], "white or pink"),
        (["sweep:20"], "two frequencies"),
        (["tone:1+mic"], "not a test signal"),
        (["tone:" + "1," * 300], "at most 256"),
        (["tone:1/" * 64 + "tone:1"], "65 channels"),
        (["a=demo", "a=demo"], "two sources are named 'a'"),
        (["=demo"], "name needs"),
        (["a\nb=demo"], "printable"),
        (["demo"] * 129, "limit of 128"),
    ],
)
def test_a_bad_spec_names_its_cause(specs, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        make(*specs)


_PIECES = [
    "tone:",
    "noise:",
    "sweep:",
    "mic",
    "demo",
    "rtsp://",
    "http://",
    "pink",
    "inf",
    "1e999",
    "440",
    *"=:@,+-/.[\0 ",
]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(_PIECES) | st.text(max_size=3), max_size=8).map("".join))
def test_any_spec_gives_one_source_or_a_plain_error(spec):
    try:
        outcome = list(make(spec))
    except UserError as error:
        outcome = [str(error)]
    assert len(outcome) == 1
    assert outcome[0].isprintable()


def test_signals_add_up_at_the_rate_and_channels_asked_for(serve):
    service = serve("tone:1000@-20+noise:white@-60+sweep:20-30@-200", sample_rate=8000, channels=3, fft_size=512)
    assert service.get("peaks", channel=3)["peaks"][0]["level_db"] == pytest.approx(-20, abs=0.1)
    assert (service.status()["sample_rate"], service.status()["channels"]) == (8000, 3)


def test_a_tone_above_half_the_rate_is_allowed_and_its_alias_is_told(serve):
    service = serve("tone:36000")
    assert "appears at 12000 Hz" in service.status()["detail"]
    assert service.get("peaks")["peaks"][0]["frequency_hz"] == pytest.approx(12_000)


def test_the_demo_has_a_melody_and_a_hum(serve):
    service = serve("demo")
    assert until(
        lambda: {440, 150} <= {round(peak["frequency_hz"], -1) for peak in service.get("peaks", count=50)["peaks"]}
    )


DEVICES = [
    Device(0, "HDA Intel: ALC892 (hw:0,0)", 2, 44_100, False),
    Device(2, "USB Audio Device 10 (hw:2,0)", 1, 48_000, False),
    Device(3, "USB Audio Device 10 (hw:3,0)", 1, 48_000, False),
    Device(10, "default", 32, 44_100, True),
]


@pytest.mark.parametrize(
    ("wanted", "number"),
    [("", 10), ("10", 10), ("usb audio", 2), ("HDA Intel: ALC892 (hw:1,0)", 0), (DEVICES[2].name, 3), ("hw:3", 3)],
)
def test_a_device_is_found_by_default_index_or_name_whatever_its_card_number(wanted, number):
    assert pick_device(DEVICES, wanted).number == number


def test_a_missing_device_is_never_replaced_by_another():
    with pytest.raises(DeviceError, match=r"no input device matches 'Yeti'; there are: 0 'HDA"):
        pick_device(DEVICES, "Yeti")
