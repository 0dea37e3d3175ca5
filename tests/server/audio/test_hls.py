"""HLS whose segments do not simply continue each other."""

import io
import itertools

import av
import numpy as np
import pytest

from hertzfall.server.audio import hls, http
from hertzfall.server.audio.decoder import Report
from hertzfall.server.common.errors import UserError
from support.addresses import blocks_from
from support.audio import encoded
from support.signals import RATE, sine
from support.site import Site

TONE = sine(1000, -12, RATE)
BREAK = "#EXT-X-DISCONTINUITY"


def transport_stream(track_id=256, start_s=0):
    file = io.BytesIO()
    with av.open(file, "w", "mpegts", options={"mpegts_start_pid": str(track_id)}) as container:
        stream = container.add_stream("mp2", RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.asarray(TONE, np.float32)[None], "flt", "mono")
        frame.sample_rate, frame.pts = RATE, start_s * RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def playlist(*lines, end="#EXT-X-ENDLIST"):
    lines = [line if line.startswith("#") else f"#EXTINF:1,\n{line}" for line in lines]
    return "\n".join(["#EXTM3U", "#EXT-X-TARGETDURATION:1", *lines, end]).encode()


def seconds_in(pages, *lines, cookie=None):
    """Return the seconds heard and lost."""
    with Site({**pages, "/a.m3u8": playlist(*lines)}) as site:
        site.cookie = cookie
        blocks = blocks_from(site.url + "/a.m3u8", report=(report := Report()))
    assert report.warnings == []
    return tuple(sum(block.duration_s for block in blocks if block.lost == lost) for lost in (False, True))


@pytest.mark.parametrize("change", [{"track_id": 300}, {"start_s": 600}])
def test_the_track_and_the_clock_may_change_at_a_discontinuity(change):
    pages = {"/a": transport_stream(), "/b": transport_stream(**change)}
    assert seconds_in(pages, "a", BREAK, "b") == (pytest.approx(2, abs=0.05), 0)


def test_a_new_map_is_followed():
    pages = {}
    for name, codec in (("a", "aac"), ("b", "flac")):
        data = encoded(TONE, "mp4", codec, options={"movflags": "empty_moov+default_base_moof", "strict": "-2"})
        cut = data.index(b"moof") - 4
        pages |= {f"/{name}.mp4": data[:cut], f"/{name}": data[cut:]}
    lines = ['#EXT-X-MAP:URI="a.mp4"', "a", '#EXT-X-MAP:URI="b.mp4"', "b"]
    assert seconds_in(pages, *lines) == (pytest.approx(2, abs=0.05), 0)


def test_a_segment_marked_as_a_gap_is_not_fetched_and_keeps_its_time():
    pages, gap = {"/a": transport_stream(0x100, 1), "/b": transport_stream(0x100, 3)}, ["#EXT-X-GAP", "absent"]
    assert seconds_in(pages, *gap, "a", *gap, "b", *gap) == pytest.approx((2, 3), abs=0.05)


def test_the_tag_before_each_mp3_segment_is_no_damage():
    data = encoded(TONE, "mp3", "libmp3lame", options={"id3v2_version": "0", "write_xing": "0"})
    frame_bytes = data.index(data[:3], 1)  # to the second header, since the default bit rate depends on av's version
    owner = b"com.apple.streaming.transportStreamTimestamp\0" + bytes(8)
    tag = b"ID3\4\0\0" + (len(owner) + 10).to_bytes(4) + b"PRIV" + len(owner).to_bytes(4) + b"\0\0" + owner
    pages = {f"/{at}": tag + data[at : at + 10 * frame_bytes] for at in range(0, len(data), 10 * frame_bytes)}
    assert seconds_in(pages, *pages) == (pytest.approx(len(data) / frame_bytes * 1152 / RATE), 0)


def test_a_cookie_from_the_playlist_is_sent_for_its_segments():
    assert seconds_in({"/a": transport_stream()}, "a", cookie="pass=1") == (pytest.approx(1, abs=0.05), 0)


def test_a_wrong_key_is_named():
    with pytest.raises(UserError, match="its key does not fit"):
        seconds_in({"/a": bytes(32), "/key": b"short"}, '#EXT-X-KEY:METHOD=AES-128,URI="key"', "a")


def live(*later):
    """A playlist that grows by a segment whenever it is asked for: twice `a`, those lines, and then `b` for ever."""
    asked = itertools.count()
    return lambda: playlist(*["a", "a", "a", *later, *["b"] * 1000][: 1 + next(asked)], end="")


def test_a_live_stream_goes_on_after_its_track_has_changed(monkeypatch):
    monkeypatch.setattr(hls, "POLL_S", 0.01)
    with Site({"/a": transport_stream(), "/b": transport_stream(300), "/a.m3u8": live(BREAK)}) as site:
        assert sum(block.duration_s for block in blocks_from(site.url + "/a.m3u8", 2.5) if not block.lost) >= 2.5


def test_the_last_segment_of_a_frozen_playlist_is_not_played_as_if_it_were_new(monkeypatch):
    monkeypatch.setattr(hls, "_PATIENCE", 0)
    monkeypatch.setattr(hls, "_GRACE_S", 0.1)
    with Site({"/a.m3u8": playlist("a", end="")}) as site, pytest.raises(UserError, match="no new segment"):
        blocks_from(site.url + "/a.m3u8")
    assert "/a" not in site.asked


def test_a_stream_that_brings_bytes_but_no_more_audio_is_given_up(monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT_S", 0.5)
    padding = (b"\x47\x1f\xff\x10" + bytes(184)) * 100

    def stream():
        yield transport_stream()
        yield transport_stream(300)
        yield from site.paced(padding * 60, len(padding))

    with Site({"/": stream}) as site, pytest.raises(UserError, match=r"no audio for 1\.5 s"):
        blocks_from(site.url + "/")
