"""What an address may stand for, and whom it trusts."""

import contextlib
import ssl

import numpy as np
import pytest
import trustme
from cryptography.hazmat.primitives import ciphers, padding

from hertzfall.server.audio.address import Address
from hertzfall.server.audio.decoder import Report
from hertzfall.server.audio.network import open_stream
from hertzfall.server.common.errors import UserError
from hertzfall.server.model.formats import SourceOptions
from support.audio import encoded, s16, wav_header
from support.process import posix_only
from support.signals import decibels, sine
from support.site import Site
from support.streams import Camera

TONE = sine(1000, -12, 96_000)
SEGMENT = encoded(TONE, "mpegts", "mp2")


def heard(url, **options):
    """Return the seconds and the level."""
    with contextlib.ExitStack() as stack:
        blocks = open_stream(Address(url), Report(), SourceOptions(**options), stack).blocks
        samples = np.concatenate([block.samples for block in blocks])
    return round(len(samples) / 48_000, 1), round(decibels(2 * np.mean(samples[2000:-2000] ** 2)))


def hls(*lines):
    return "\n".join(["#EXTM3U", "#EXT-X-TARGETDURATION:2", *lines, "#EXT-X-ENDLIST"]).encode()


@pytest.mark.parametrize(
    "text", ["[playlist]\r\nFile1={0}/gone\r\nTitle1=x\r\nFile2={0}/a\r\n", "#EXTM3U\n#EXTINF:-1,x\na\n", "{0}/a\n"]
)
def test_a_playlist_is_followed(text):
    with Site({"/a": wav_header() + s16(TONE)}) as site:
        site.pages["/list"] = text.format(site.url).encode()
        assert heard(site.url + "/list") == (2, -12)


@pytest.mark.parametrize("text", [b"#EXTM3U\nlist\n", b"#EXTM3U\nfile:///a.wav\n", hls("#EXTINF:2,", "file:///a.wav")])
def test_a_playlist_leads_neither_to_a_file_nor_in_a_circle(text):
    with Site({"/list": text}) as site, pytest.raises(UserError, match="playlist"):
        heard(site.url + "/list")
    assert len(site.asked) < 5


def test_bare_samples_a_false_length_and_an_index_at_the_end():
    pages = {
        "/raw": s16(TONE),
        "/board": lambda: iter([wav_header(size=4800), s16(TONE)]),
        "/m4a": encoded(TONE, "ipod", "aac"),
    }
    with Site(pages) as site:
        assert heard(site.url + "/raw", raw="s16le", sample_rate=48_000, channels=1) == (2, -12)
        assert heard(site.url + "/board") == heard(site.url + "/m4a") == (2, -12)


def test_hls_with_variants_a_redirection_ranges_and_a_key():
    key, padder = bytes(range(16)), padding.PKCS7(128).padder()
    cipher = ciphers.Cipher(ciphers.algorithms.AES(key), ciphers.modes.CBC((2).to_bytes(16))).encryptor()
    first, second = 188 * 100, 188 * 200
    pages = {
        "/start": "/moved/all.m3u8",
        "/moved/all.m3u8": b"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\npoor\n#EXT-X-STREAM-INF:BANDWIDTH=2\ngood\n",
        "/moved/good": hls(
            *(
                "#EXTINF:1,",
                f"#EXT-X-BYTERANGE:{first}@0",
                "a.ts",
                "#EXTINF:1,",
                f"#EXT-X-BYTERANGE:{second - first}",
                "a.ts",
            ),
            *('#EXT-X-KEY:METHOD=AES-128,URI="key"', "#EXTINF:1,", "b.ts"),
        ),
        "/moved/a.ts": SEGMENT,
        "/moved/key": key,
        "/moved/b.ts": cipher.update(padder.update(SEGMENT[second:]) + padder.finalize()) + cipher.finalize(),
    }
    with Site(pages) as site:
        assert heard(site.url + "/start") == (2, -12)


@pytest.fixture
def authority(tmp_path, monkeypatch):
    (trusted := trustme.CA()).cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv(ssl.get_default_verify_paths().openssl_cafile_env, str(tmp_path / "authority.pem"))
    return trusted


@posix_only  # where an authority can be named in a variable
def test_hls_segments_come_only_from_trusted_servers(authority):
    with (
        Site({"/a.ts": SEGMENT}, authority.issue_cert("127.0.0.1")) as good,
        Site({"/a.ts": SEGMENT}, trustme.CA().issue_cert("127.0.0.1")) as bad,
    ):
        good.pages |= {"/good": hls("#EXTINF:2,", "a.ts"), "/bad": hls("#EXTINF:2,", bad.url + "/a.ts")}
        assert heard(good.url + "/good") == (2, -12)
        with pytest.raises(UserError, match="certificate"):
            heard(good.url + "/bad")
    assert bad.asked == []


@posix_only  # Wine checks no certificate
def test_a_camera_with_an_untrusted_certificate_is_refused(authority):
    with (
        Camera(trustme.CA().issue_cert("127.0.0.1")) as camera,
        contextlib.ExitStack() as stack,
        pytest.raises(UserError, match="certificate"),
    ):
        open_stream(Address(camera.url("rtsps")), Report(), SourceOptions(), stack)
