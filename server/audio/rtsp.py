"""Opens a camera in the first way that brings audio."""

import contextlib
import errno
import ssl
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import av

from ..common import tls
from ..common.errors import UserError
from ..model.formats import SourceOptions
from . import http, tunnel
from .address import Address
from .deadline import AudioDeadline, NoAudio
from .decoder import Block, Blocks, Report
from .ffmpeg import QUICK_START, read_container

SLOW_TIMEOUT_S = 15.0
_FIRST_AV_TO_CHECK_RTSPS = 16
# On Windows, FFmpeg gives the C runtime's number for it, and Python's errno has Winsock's.
_UNSUPPORTED_TRANSPORT = 135 if sys.platform == "win32" else errno.EPROTONOSUPPORT
_REFUSED_SETUP = (
    av.InvalidDataError,
    av.EOFError,
    av.HTTPBadRequestError,
    av.HTTPOtherClientError,
    av.HTTPServerError,
    ConnectionResetError,
)


class _Setup(NamedTuple):
    transport: str
    media: str


# Over UDP a firewall or a busy link drops packets, and video is a waste. But some cameras insist on either.
_SETUPS = [_Setup(transport, media) for transport in ("tcp", "udp") for media in ("audio", "audio+video")]


def open_camera(
    address: Address,
    report: Report,
    options: SourceOptions,
    stack: contextlib.ExitStack,
    is_stopping: Callable[[], bool],
) -> Blocks:
    """The stack closes it."""
    if address.scheme == "rtsps" and not address.fingerprint and _cannot_check_certificates():
        raise UserError(
            f"av {av.__version__} would accept any certificate; rtsps needs {_FIRST_AV_TO_CHECK_RTSPS} or newer, "
            "or a pinned fingerprint"
        )
    setups = [each for each in _SETUPS if each.transport == "tcp" or address.scheme == "rtsp"]
    failures: list[UserError] = []
    is_slow = False
    while setups:
        is_patient = is_slow or "video" in setups[0].media
        try:
            with contextlib.ExitStack() as attempt:
                blocks = _play(address, setups[0], is_patient, report, options, attempt, is_stopping)
                attempt.callback(blocks.close)
                if (first := next(blocks, None)) is None:
                    raise NoAudio("it hung up before it sent any audio")
                stack.enter_context(attempt.pop_all())
                return _rejoined(first, blocks)
        except http.NoAnswer:
            if is_patient or is_stopping():
                raise
            is_slow = True
        except UserError as error:
            if is_stopping() or not (isinstance(error, NoAudio) or _is_refused_setup(error)):
                raise
            failures.append(error)
            setups.pop(0)
    raise next((each for each in failures if isinstance(each, NoAudio)), failures[0])


def _play(
    address: Address,
    setup: _Setup,
    is_patient: bool,
    report: Report,
    options: SourceOptions,
    stack: contextlib.ExitStack,
    is_stopping: Callable[[], bool],
) -> Blocks:
    timeout_s = SLOW_TIMEOUT_S if is_patient else http.TIMEOUT_S
    url = stack.enter_context(tunnel.pinned(address, timeout_s)) if address.fingerprint else address.url
    settings = {"rtsp_transport": setup.transport, "allowed_media_types": setup.media, **QUICK_START}
    if setup.transport == "udp":
        settings["protocol_whitelist"] = "rtsp,rtp,tcp,udp"
    started = time.monotonic()
    try:
        container = stack.enter_context(http.open_address(url, settings, timeout_s=timeout_s))
    except http.TlsFailure as failure:
        raise _with_remedy(address) or failure from None
    if time.monotonic() > started + timeout_s:  # FFmpeg has spent the time waiting for a first packet
        raise NoAudio("it answers, but sends no audio")
    deadline = AudioDeadline(http.TIMEOUT_S, is_stopping)

    def blocks() -> Blocks:
        try:
            yield from read_container(container, report, options.track, deadline.check)
        except av.ExitError:
            raise NoAudio(f"it has sent no audio for {http.TIMEOUT_S:g} s") from None
        except av.FFmpegError as error:
            raise http.plain_error(error) from None

    return deadline.watch(blocks())


def _rejoined(first: Block, rest: Blocks) -> Blocks:
    yield first
    yield from rest


def _is_refused_setup(error: UserError) -> bool:
    """No other setup mends a wrong password, a wrong path or a closed port."""
    cause = error.__context__  # FFmpeg's own
    return isinstance(cause, _REFUSED_SETUP) or getattr(cause, "errno", None) == _UNSUPPORTED_TRANSPORT


def _cannot_check_certificates() -> bool:
    return int(av.__version__.partition(".")[0]) < _FIRST_AV_TO_CHECK_RTSPS


def _with_remedy(address: Address) -> UserError | None:
    """If the certificate is at fault, say why, and how to pin it."""
    with contextlib.suppress(OSError, UnicodeError):
        try:
            tunnel.connect(address, tls.client_context(), http.TIMEOUT_S).close()
        except ssl.SSLCertVerificationError as error:
            with tunnel.connect(address, tls.unverified_context(), http.TIMEOUT_S) as camera:
                pin = f"#sha256={tls.fingerprint(camera)}"
            return UserError(f"{tls.certificate_fault(error)}; if it is your camera's, end the address with {pin}")
    return None
