"""An RTSP or HTTP stream as a source. Its address may hold a password, so only its host is ever shown."""

import ssl
import time
from urllib.parse import urlsplit

from ..audio.decoder import Report
from ..common.errors import UserError
from ..model.formats import SourceOptions
from .base import Sink, Unavailable
from .pacing import PIPED, play_blocks

SCHEMES = ("rtsp", "rtsps", "http", "https")
TIMEOUT_S = 5.0
_PACE = PIPED._replace(head_start_s=1.0)  # what was read to learn the format is already that old


class NetworkSource:
    kind = "stream"
    notice = ""

    def __init__(self, url: str, options: SourceOptions) -> None:
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
        except ValueError:
            host = None
        # With a stray / in the password, its start would be taken for a port, and shown.
        if not host or not url.isprintable() or (port and "@" in url and "@" not in parts.netloc):
            raise UserError("this is not a valid address; in a password, write / ? # as %2F %3F %23")
        self._url = parts.scheme + url[len(parts.scheme) :]
        self._shown = f"{parts.scheme}://{host}" + (f":{port}" if port else "")
        self._loop = options.loop

    def run(self, sink: Sink) -> None:
        import av

        from ..audio.ffmpeg import open_input, read_container

        options = {
            "rtsp_transport": "tcp",  # UDP loses packets without a word
            "allowed_media_types": "audio",
            "analyzeduration": "300000",
            "protocol_whitelist": "http,https,httpproxy,rtsp,rtsps,rtp,tcp,tls,crypto",
            "tls_verify": "1",
        }
        if authorities := ssl.get_default_verify_paths().cafile:
            options["ca_file"] = authorities
        started, container = time.monotonic(), None
        try:
            container = open_input(self._url, options, TIMEOUT_S)
            is_recording = 0 < (container.size or 0) < 0x7FFFF000  # live servers state no length, or a false one
            play_blocks(read_container(container, Report()), sink, _PACE, self._shown)
        except av.FFmpegError as error:  # its own text would hold the whole address
            timed_out = isinstance(error, av.ExitError) or (not container and time.monotonic() > started + TIMEOUT_S)
            cause = f"no answer for {TIMEOUT_S:g} s" if timed_out else error.strerror
            raise Unavailable(f"{self._shown}: {cause}") from None
        except UserError as error:
            raise Unavailable(f"{self._shown}: {error}") from None
        if self._loop or not is_recording:
            raise Unavailable(f"{self._shown}: the stream has stopped")
