"""What people type is understood if it has one meaning, and refused with the cause if it has two."""

import datetime
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from hertzfall.server.common.errors import UserError, without_secrets
from hertzfall.server.config import Config, load_config
from hertzfall.server.config.source_setup import source_setup
from hertzfall.server.model.formats import SourceOptions
from hertzfall.server.model.period import Period
from hertzfall.server.model.settings import Settings
from hertzfall.server.sources.portaudio import PortAudio
from hertzfall.server.sources.spec import make_sources
from support.waiting import quickly


@pytest.mark.parametrize(
    ("key", "text", "meant"),
    [
        ("overlap", "75%", 0.75),
        ("overlap", "0,5", 0.5),
        ("fft_size", "4k", 4096),
        ("fft_size", "1M", 1 << 20),
        ("sample_rate", "44.1 kHz", 44_100),
        ("history_mb", "2GB", 2000),
        ("history_days", "2w", 14),
        ("log_level", "DEBUG", "debug"),
        ("weighting", "a", "A"),
        ("allowed_hosts", '[ "a.local" ]', ["a.local"]),
        ("allowed_hosts", "a, b", ["a", "b"]),
        ("allowed_hosts", "[a,b]", ["a", "b"]),
        ("allowed_hosts", "[::1]", ["[::1]"]),
        ("source", "mic:USB,b=tone:50,60", ["mic:USB", "b=tone:50,60"]),
        ("spl_offset", "a=94, b=100", ["a=94", "b=100"]),
    ],
)
def test_a_setting_is_understood(key, text, meant):
    assert getattr(load_config({}, {f"HERTZFALL_{key.upper()}": text}), key) == meant


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("sample_rate", "48,000", "could be 48000 or 48.000"),
        ("source", "http://a/?next=b,http://c/", "or a list"),
        ("source", '["a", b]', "or a list"),
        ("data_dir", "~nobody-at-all", "did you mean '~/nobody-at-all'"),
        ("config", "~hertzfall.toml", "did you mean '~/hertzfall.toml'"),
        ("calibration", "~umik.txt", "did you mean '~/umik.txt'"),
        ("prefilter", "taps:~taps.txt", "did you mean '~/taps.txt'"),
    ],
)
def test_a_setting_is_refused(key, text, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        source_setup(load_config({}, {f"HERTZFALL_{key.upper()}": text}), "", [])


def test_rules_filters_and_offsets_take_units():
    config = Config(
        rules=[{"name": "a\xa0b", "kind": "Level", "fmin": "1k", "above": "-40 dB", "for_s": "2min"}],
        spl_offset=["120dB"],
    )
    assert (config.rules[0].fmin, config.rules[0].above, config.rules[0].for_s) == (1000, -40, 120)
    assert source_setup(config, "", []).corrections.of(1).offset_db == 120
    assert Settings(prefilter="Band-pass:80Hz-1.5k").prefilter == "bandpass:80-1500"


def signal_of(spec):
    (source,) = make_sources([spec], SourceOptions(), PortAudio()).values()
    return source.signals()[0](100).tolist()


@pytest.mark.parametrize(
    ("spec", "meant"),
    [
        ("tone:1k", "tone:1000"),
        ("Tone: 440Hz @ -6dB", "tone:440@-6"),
        ("440Hz", "tone:440"),
        ("tone:440,", "tone:440"),
        ("tone:440,5Hz", "tone:440+tone:5"),
        ("sweep:20-2k", "sweep:20-2000"),
    ],
)
def test_a_test_signal_is_understood(spec, meant):
    assert signal_of(spec) == signal_of(meant)


@pytest.mark.parametrize("spec", ["tone:440,5", "tone:1,000", "tone:440@-6,5", "tone:50,03@-6"])
def test_a_comma_that_may_be_decimal_is_refused(spec):
    with pytest.raises(UserError, match="could be one number or two"):
        signal_of(spec)


def test_a_kind_of_source_may_have_capitals():
    assert make_sources(["Mic"], SourceOptions(), PortAudio())["mic"].kind == "microphone"


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("20260131", datetime.datetime(2026, 1, 31).timestamp()),
        ("2026-01-31T03:00:00 01:00", 1_769_824_800),
        ("2026-01-31 02:00z", 1_769_824_800),
        ("2026-01-31 03:00", datetime.datetime(2026, 1, 31, 3).timestamp()),
        ("1769824800", 1_769_824_800),
        ("-1h", -3600),
        ("now-15m", -900),
    ],
)
def test_a_time_is_understood(text, meant):
    assert Period(start=text).start == meant


def test_a_length_of_time_is_no_moment():
    with pytest.raises(ValidationError, match="put a minus"):
        Period(start="1h")


@pytest.mark.parametrize(
    "content",
    [
        '[mqtt]\npassword = "hunter2"',
        'webhook = ["https://127.0.0.1/hunter2"]',
        'source = [{url = "hunter2"}]',
        'rules = {key = "hunter2"}',
        "token = hunter2",
        'nats = "user:hunter2@:0"',
    ],
)
def test_no_secret_in_a_file_reaches_its_error(tmp_path, content):
    (path := tmp_path / "a.toml").write_text(content)
    with pytest.raises(UserError) as caught:
        load_config({"config": str(path)}, {})
    assert "hunter2" not in str(caught.value)


def test_what_is_no_secret_stays_in_a_message():
    text = r"'tone:440@-6,x' at http://host:80 and C:\sound\a.wav; begin with rtsp:// or https://"
    assert without_secrets(text) == text


_PIECES = [
    *(f"{key} = " for key in Config.model_fields),
    "[[rules]]\n",
    "kind = ",
    *"\n\"'[]{},=~\\%k\0",
    "1e999",
    "9" * 5000,
    "://",
    "true",
    "1",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(_PIECES), max_size=10).map("".join))
def test_any_file_gives_settings_or_one_line_quickly(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.toml").write_text(text)
    quickly(lambda: load_config({"config": str(path)}, {}))


@settings(max_examples=300)
@given(
    st.sampled_from(list(Config.model_fields)),
    st.lists(st.sampled_from([*_PIECES[-19:], "a:", "@", "-"]), max_size=5),
    st.sampled_from([1, 3000]),
)
def test_any_variable_gives_settings_or_one_line_quickly(key, pieces, times):
    environment = {f"HERTZFALL_{key.upper()}": ("".join(pieces) * times)[:100_000]}
    quickly(lambda: source_setup(load_config({}, environment), "", ["a"]))
