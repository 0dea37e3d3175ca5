"""Bytes from an HTTP address, through FFmpeg, which also knows radio servers and cameras' digest passwords."""

import contextlib
import ssl
import time
from collections.abc import Iterator
from typing import Any

import av

from ..common.errors import UserError
from .ffmpeg import open_input
from .reader import Reader

TIMEOUT_S = 5.0
_LEAST_FALSE_LENGTH = 0x7FFF0000  # live servers state no length, or about 2 or 4 GB


def open_address(url: str, options: dict[str, str], form: str | None = None) -> Any:
    """Servers' certificates are checked against the system's authorities."""
    options = {
        "protocol_whitelist": "http,https,httpproxy,rtsp,rtsps,rtp,tcp,tls,crypto",
        "tls_verify": "1",
        **options,
    }
    if authorities := ssl.get_default_verify_paths().cafile:
        options["ca_file"] = authorities
    started = time.monotonic()
    try:
        return open_input(url, options, TIMEOUT_S, form)
    except av.FFmpegError as error:
        raise _cause(error, time.monotonic() > started + TIMEOUT_S) from None


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise _cause(error, False) from None


def _cause(error: av.FFmpegError, timed_out: bool) -> UserError:
    """FFmpeg's own text would hold the whole address."""
    if timed_out or isinstance(error, av.ExitError):
        return UserError(f"no answer for {TIMEOUT_S:g} s")
    return UserError(error.strerror)


class HttpReader(Reader):
    """`options` are FFmpeg's, such as a range of bytes."""

    def __init__(self, url: str, **options: str) -> None:
        super().__init__()
        self._container = open_address(url, {"raw_packet_size": "65536", "probesize": "32", **options}, "data")
        self._packets = self._container.demux()
        self.has_length = 0 < (self._container.size or 0) < _LEAST_FALSE_LENGTH

    def _read(self, wanted: int) -> bytes:
        with plain_errors():
            return bytes(next(self._packets, b""))

    def _close(self) -> None:
        self._packets.close()
        self._container.close()
