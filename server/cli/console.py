"""Standard output and the log: able to show any name, and never showing a secret."""

import contextlib
import io
import logging
import os
import sys

from ..common.errors import without_secrets


def allow_any_text() -> None:
    """Redirected on Windows, output would be in an old code page, and raise at the first letter that it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_code_page else None, errors="backslashreplace")


class _WithoutSecrets(logging.Formatter):
    """A library's error may quote an address."""

    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(map(without_secrets, super().format(record).split("\n")))


def start_log(layout: str) -> None:
    handler = logging.StreamHandler()
    # While PortAudio starts, sounddevice points descriptor 2 elsewhere, and a line written to it would be lost.
    with contextlib.suppress(OSError, ValueError):
        if sys.stderr is sys.__stderr__ and sys.stderr is not None:
            handler.setStream(os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace"))
    handler.setFormatter(_WithoutSecrets(layout, "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler])
