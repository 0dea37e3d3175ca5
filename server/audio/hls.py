"""An HLS stream as one run of bytes.

FFmpeg's own client checks no certificate after the first, and stays three segments behind.
"""

import ssl
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any
from urllib.parse import urljoin

import httpx
import m3u8

from ..common.errors import UserError, without_secrets
from . import http
from .playlist import MAX_PLAYLIST_BYTES
from .reader import Reader

MAX_SEGMENT_S = 30
POLL_S = 0.4
_PATIENCE = 3  # segments


class HlsReader(Reader):
    def __init__(self, url: str, is_stopping: Callable[[], bool]) -> None:
        super().__init__()
        self._is_stopping = is_stopping
        self._client = httpx.Client(verify=ssl.create_default_context(), timeout=http.TIMEOUT_S, follow_redirects=True)
        try:
            self._url, self._list = self._load(url)
            if self._list.is_variant:
                self._url, self._list = self._load(urljoin(self._url, _best_audio(self._list)))
            self.is_recording = bool(self._list.is_endlist)
            self.segment_s = float(self._list.target_duration or 1)
            if not self.is_recording and not 0 < self.segment_s <= MAX_SEGMENT_S:
                raise UserError(f"its segments of {self.segment_s:g} s are over the limit of {MAX_SEGMENT_S} s")
        except UserError:
            self._client.close()
            raise
        self._pieces = self._all_bytes()

    def _read(self, wanted: int) -> bytes:
        return next(self._pieces, b"")

    def _close(self) -> None:
        self._pieces.close()
        self._client.close()

    def _all_bytes(self) -> Generator[bytes, None, None]:
        header = None
        for number, segment, offset in self._segments():
            if segment.init_section is not None and segment.init_section.uri != header:
                header = segment.init_section.uri
                yield from self._fetch(header, _range(segment.init_section.byterange, 0))
            options = _range(segment.byterange, offset)
            if segment.key is not None and segment.key.method != "NONE":
                if segment.key.method != "AES-128":
                    raise UserError("it is protected against copying")
                options["key"] = self._get(urljoin(self._url, segment.key.uri))[1].hex()
                options["iv"] = segment.key.iv[2:] if segment.key.iv else f"{number:032x}"
            yield from self._fetch(segment.uri, options)

    def _segments(self) -> Iterator[tuple[int, Any, int]]:
        """Yield each with its number and the end of the range of bytes before it."""
        wanted = 0
        if not self.is_recording:
            # Only a segment that is seen to appear has a known age.
            self._wait_for(_end(self._list), 0, self.segment_s)
            wanted = _end(self._list) - 1
        while True:
            offset, seen_at = 0, time.monotonic()
            for number, segment in enumerate(self._list.segments, self._list.media_sequence or 0):
                if number >= wanted:
                    yield number, segment, offset
                offset = int(_range(segment.byterange, offset).get("end_offset", 0))
            wanted = _end(self._list)
            quiet_s = self.segment_s / 2 - (time.monotonic() - seen_at)
            if self._list.is_endlist or not self._wait_for(wanted, quiet_s, _PATIENCE * self.segment_s + 1):
                return

    def _wait_for(self, number: int, quiet_s: float, patience_s: float) -> bool:
        """Load the list, though not for `quiet_s`, until it has that segment. Return whether it came."""
        started = time.monotonic()
        while not self._is_stopping() and time.monotonic() < started + patience_s:
            time.sleep(POLL_S)
            if time.monotonic() > started + quiet_s:
                self._list = self._load(self._url)[1]
                if _end(self._list) > number or self._list.is_endlist:
                    return True
        return False

    def _fetch(self, uri: str, options: dict[str, str]) -> Iterator[bytes]:
        url = urljoin(self._url, uri)
        if not url.lower().startswith(("http://", "https://")):
            raise UserError("its playlist names something other than a web address")
        with http.HttpReader(f"crypto+{url}" if "key" in options else url, **options) as reader:
            yield from iter(lambda: reader.read(1 << 16), b"")
        if reader.failure:
            raise reader.failure

    def _load(self, url: str) -> tuple[str, Any]:
        """Return the playlist's address after any redirection, and its content."""
        url, data = self._get(url)
        try:
            playlist = m3u8.loads(data.decode("utf-8-sig", "replace"))
            for segment in playlist.segments:
                _range(segment.byterange, 0)
        except (ValueError, LookupError, TypeError, m3u8.ParseError):
            raise UserError("its HLS playlist is damaged") from None
        return url, playlist

    def _get(self, url: str) -> tuple[str, bytes]:
        data = bytearray()
        try:
            with self._client.stream("GET", url) as response:
                if not response.is_success:
                    raise UserError(f"the server answered {response.status_code} for its playlist")
                for piece in response.iter_bytes():
                    data += piece
                    if len(data) > MAX_PLAYLIST_BYTES:
                        raise UserError(f"its playlist is over the limit of {MAX_PLAYLIST_BYTES >> 20} MB")
                return str(response.url), bytes(data)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise UserError(without_secrets(str(error) or type(error).__name__)) from None


def _best_audio(master: Any) -> str:
    """Prefer a rendition that is sound alone."""
    renditions = [each for each in master.media if each.type == "AUDIO" and each.uri]
    if renditions:
        return str(max(renditions, key=lambda each: each.default == "YES").uri)
    if not master.playlists:
        raise UserError("its HLS playlist lists no stream")
    return str(max(master.playlists, key=lambda each: each.stream_info.bandwidth or 0).uri)


def _end(playlist: Any) -> int:
    """Return the number that the next segment will have."""
    return int(playlist.media_sequence or 0) + len(playlist.segments)


def _range(text: str | None, start: int) -> dict[str, str]:
    """Turn `LENGTH[@START]` into FFmpeg's options."""
    if not text:
        return {}
    length, _, stated = text.partition("@")
    start = int(stated or start)
    return {"offset": str(start), "end_offset": str(start + int(length))}
