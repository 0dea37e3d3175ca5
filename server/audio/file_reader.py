"""Bytes from a file or a pipe, read with `os.read`: a thread blocked on buffered stdin would abort Python's exit."""

import contextlib
import ctypes
import os
import select
import stat
import sys
import time
from collections.abc import Callable

from ..common.errors import UserError
from ..common.paths import user_path
from .reader import Reader

STDIN = "-"
_IDLE_S = 0.1
_POLL_S = 0.005
_WINDOWS_PIPES = "\\\\.\\pipe\\"


def is_pipe(path: str) -> bool:
    """Return whether reading it would use it up."""
    if path == STDIN or path.lower().startswith(_WINDOWS_PIPES):
        return True
    with contextlib.suppress(OSError, UserError):
        place = user_path(path)
        return place.is_fifo() or place.is_char_device()
    return False


class FileReader(Reader):
    """While a pipe is silent, `on_idle` gets the seconds, and may return True to end it."""

    def __init__(self, path: str | int, on_idle: Callable[[float], bool] = lambda _: False) -> None:
        self._descriptor = _open(0 if path == STDIN else path)
        self._on_idle = on_idle
        details = os.fstat(self._descriptor)
        super().__init__(details.st_size if stat.S_ISREG(details.st_mode) else None)
        if os.isatty(self._descriptor):
            self._close()
            raise UserError("it is a terminal; pipe audio into it")

    def _read(self, wanted: int) -> bytes:
        idle_s = 0.0
        try:
            while self.size is None and not _is_ready(self._descriptor, _IDLE_S):
                idle_s += _IDLE_S
                if self._on_idle(idle_s):
                    return b""
            return os.read(self._descriptor, wanted)
        except OSError as error:
            raise UserError(f"cannot read it: {error.strerror}") from None

    def _seek(self, offset: int, whence: int) -> int:
        return os.lseek(self._descriptor, offset, whence)

    def _close(self) -> None:
        os.close(self._descriptor)


def _open(path: str | int) -> int:
    try:
        if isinstance(path, int):
            return os.dup(path)
        place = user_path(path)
        if not is_pipe(path) and place.is_dir():
            raise UserError("it is a folder")
        # Opening a named pipe would wait for its writer, with no way to stop.
        return os.open(place, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0))
    except OSError as error:
        raise UserError(f"cannot open it: {error.strerror}") from None


def _is_ready(descriptor: int, patience_s: float) -> bool:
    """Return whether a read would not wait."""
    if sys.platform != "win32":
        return bool(select.select([descriptor], [], [], patience_s)[0])
    import msvcrt

    handle, waiting = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor)), ctypes.c_ulong()
    deadline = time.monotonic() + patience_s
    # It fails at the pipe's end, and for what is no pipe. Either is for the read to find.
    while ctypes.windll.kernel32.PeekNamedPipe(handle, None, 0, None, ctypes.byref(waiting), None):
        if waiting.value or time.monotonic() > deadline:
            return bool(waiting.value)
        time.sleep(_POLL_S)
    return True
