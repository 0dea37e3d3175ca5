import os
import struct

import av
import numpy as np
import pytest

from hertzfall.server.audio.start_time import start_time
from hertzfall.server.listening.encoding import encoded
from support.audio import chunk, wav_header


@pytest.fixture
def start(tmp_path):
    """Give the time in ISO 8601, and its origin."""

    def found(data, name="sound.wav"):
        (tmp_path / "stored").write_bytes(data)
        time = start_time(tmp_path / "stored", name)
        return time and (time.moment.isoformat(), time.origin)

    return found


def wav(before=b"", after=b"", **options):
    return wav_header(size=200, before=before, **options) + bytes(200) + after


def guano(timestamp):
    return chunk(b"guan", f"GUANO|Version: 1.0\r\nTimestamp: {timestamp}\r\nTE: 10".encode())


def info(name, text):
    return chunk(b"LIST", b"INFO" + chunk(b"IART", b"odd") + chunk(name, text.encode() + bytes(9)))


def bext(date, time):
    return chunk(b"bext", bytes(320) + f"{date}{time}".encode() + struct.pack("<Q", 48_000 * 3600) + bytes(256))


def tagged(path, codec, **tags):
    with av.open(str(path), "w") as container:
        container.metadata.update(tags)
        stream = container.add_stream(codec, 48_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 4800), np.float32), "flt", "mono")
        frame.sample_rate, frame.pts = 48_000, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize(
    ("timestamp", "expected"),
    [
        ("2025-06-01T22:10:05", "2025-06-01T22:10:05"),
        ("2025-06-01 22:10:05+0100", "2025-06-01T22:10:05+01:00"),
        ("2025-06-01 22:10:05-4:00", "2025-06-01T22:10:05-04:00"),
        ("2025-06-01T22:10:05.25Z", "2025-06-01T22:10:05.250000+00:00"),
    ],
)
def test_guano_is_read_before_or_after_the_samples(start, timestamp, expected):
    assert start(wav(before=guano(timestamp))) == start(wav(after=guano(timestamp))) == (expected, "GUANO")


def test_guano_is_found_after_compressed_samples_and_in_rf64(start):
    after = guano("2025-06-01T22:10:05")
    rf64 = b"RF64" + wav_header(before=chunk(b"ds64", struct.pack("<QQQ", 0, 200, 100)))[4:] + bytes(200) + after
    assert start(wav(after=after, tag=0x11)) == start(rf64) == ("2025-06-01T22:10:05", "GUANO")


@pytest.mark.parametrize(
    ("zone", "offset"), [("UTC", "+00:00"), ("UTC+1", "+01:00"), ("UTC-10", "-10:00"), ("UTC-3:30", "-03:30")]
)
def test_an_audiomoth_puts_the_day_first_and_states_its_zone(start, zone, offset):
    data = wav(info(b"ICMT", f"Recorded at 02:30:00 04/05/2024 ({zone}) by AudioMoth 01"))
    assert start(data, "20200101_000000.WAV") == (f"2024-05-04T02:30:00{offset}", "AudioMoth comment")


@pytest.mark.parametrize(("date", "time"), [("2019-02-03", "12:40:06"), ("2019:02:03", "12-40-06")])
def test_broadcast_wav_is_local_and_its_timecode_is_ignored(start, date, time):
    assert start(wav(bext(date, time), info(b"ICRD", "2001"))) == ("2019-02-03T12:40:06", "Broadcast WAV")


@pytest.mark.parametrize("level", [0.5, 0.1], ids=["flac", "wav"])
def test_a_clip_states_its_time(start, level):
    date = "2025-03-04T05:06:07.250-05:00"
    data, _ = encoded(np.full((100, 1), level, np.float32), 48_000, may_be_flac=True, date=date, comment="{}")
    assert start(data) == ("2025-03-04T05:06:07.250000-05:00", "date tag")


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        ("20260131_143005.WAV", ""),
        ("20260131_143005T.WAV", ""),
        ("S4A01234_20260131$143005.wav", ""),
        ("12345678_20260131_143005_001.wav", ""),
        ("20260131143005.mp3", ""),
        ("2026-01-31 14.30.05.m4a", ""),
        ("2026-01-31_14h30m05s.wav", ""),
        ("2026-01-31-garden-14:30:05.wav", ""),
        ("Recording 2026-01-31 at 2.30.05\u202fPM.mov", ""),
        ("20260131-143005-0001.wav", ""),
        ("20260131_143005_zoo.wav", ""),
        ("20260131T143005Z.flac", "+00:00"),
        ("20260131_143005+0530.flac", "+05:30"),
    ],
)
def test_a_name_can_hold_the_time(start, name, zone):
    assert start(wav(), name) == (f"2026-01-31T14:30:05{zone}", "file name")


@pytest.mark.parametrize(
    "name",
    [
        "a.wav",
        "20260131.wav",
        "20260231_143005.wav",
        "20260131_250000.wav",
        "19700101_000512.WAV",
        "20000101_000000.wav",
        "120260131143005.wav",
    ],
)
def test_other_names_give_no_time(start, name):
    assert start(wav(), name) is None


@pytest.mark.parametrize(
    "tags",
    [bext("0000-00-00", "00:00:00"), bext("1904-01-01", "00:00:00"), guano("2025-06-01T22:10:05+99:00"), guano("")],
)
def test_a_placeholder_gives_way_to_the_name(start, tags):
    assert start(wav(tags), "20260131_143005.wav") == ("2026-01-31T14:30:05", "file name")


def test_a_phones_time_is_uncertain_and_gives_way_to_the_name(tmp_path):
    path = tagged(tmp_path / "memo.m4a", "aac", creation_time="2025-03-04T05:06:07Z")
    moment, origin, is_certain = start_time(path)
    assert (moment.isoformat(), "may be the end" in origin, is_certain) == ("2025-03-04T05:06:07+00:00", True, False)
    assert start_time(path, "20260131_143005.m4a")[1:] == ("file name", True)


@pytest.mark.parametrize("date", ["2019", "2019-05-01", "2019-05-01T07:00:00", "2019-05-01T07:00:00Z"])
def test_a_date_of_release_is_no_start(start, tmp_path, date):
    assert start_time(tagged(tmp_path / "song.flac", "flac", date=date)) is None
    assert start(wav(info(b"ICRD", date))) is None


def test_a_list_of_files_does_not_give_their_time(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert start_time(tagged(tmp_path / "memo.m4a", "aac", creation_time="2025-03-04T05:06:07Z"))
    assert start(b"ffconcat version 1.0\nfile memo.m4a\n") is None
    assert start(b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nmemo.m4a\n#EXT-X-ENDLIST\n") is None


def test_a_file_cut_off_anywhere_gives_the_right_time_or_none(start):
    data = wav(bext("2019-02-03", "12:40:06"))
    assert {start(data[:size]) for size in range(0, 400, 7)} == {None, ("2019-02-03T12:40:06", "Broadcast WAV")}


def test_what_is_no_file_has_no_time(tmp_path):
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
    assert [start_time(path) for path in (tmp_path, tmp_path / "missing", tmp_path / "pipe")] == [None] * 3
