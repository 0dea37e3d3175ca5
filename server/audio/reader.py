"""Bytes from a file or a pipe, read with `os.read`: a thread blocked on buffered stdin would abort Python's exit."""

import contextlib
import os
import select
import stat
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from ..common.errors import UserError

STDIN = "-"
_IDLE_S = 0.1


def is_pipe(path: str) -> bool:
    """Return whether reading it would use it up."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        place = Path(path).expanduser()
        return path == STDIN or place.is_fifo() or place.is_char_device()
    return False


class Reader:
    """`size` is None for a pipe. While a pipe is silent, `on_idle` gets the seconds, and may return True to end it."""

    def __init__(self, path: str, on_idle: Callable[[float], bool] = lambda _: False) -> None:
        try:
            # Opening a named pipe would wait for its writer, with no way to stop.
            flags = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
            self._descriptor = os.dup(0) if path == STDIN else os.open(Path(path).expanduser(), flags)
        except (OSError, ValueError, RuntimeError) as error:
            raise UserError(f"cannot open it: {getattr(error, 'strerror', error)}") from None
        details = os.fstat(self._descriptor)
        self.size = details.st_size if stat.S_ISREG(details.st_mode) else None
        self.position = 0
        self._on_idle = on_idle
        self._peeked = b""
        if stat.S_ISDIR(details.st_mode) or os.isatty(self._descriptor):
            os.close(self._descriptor)
            raise UserError(
                "it is a folder" if stat.S_ISDIR(details.st_mode) else "it is a terminal; pipe audio into it"
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        os.close(self._descriptor)

    def read(self, most: int) -> bytes:
        """Return what there is, up to `most` bytes, or nothing at the end."""
        if self._peeked:
            data, self._peeked = self._peeked[:most], self._peeked[most:]
        else:
            data = self._read(most)
        self.position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def peek(self, count: int) -> bytes:
        """Return the next `count` bytes, fewer only at the end, and leave them to be read."""
        while len(self._peeked) < count and (data := self._read(count - len(self._peeked))):
            self._peeked += data
        return self._peeked[:count]

    def take(self, count: int) -> bytes:
        self.peek(count)
        return self.read(count) if count else b""

    def unread(self, data: bytes) -> None:
        self._peeked, self.position = data + self._peeked, self.position - len(data)

    def skip(self, count: int) -> None:
        while count > 0 and (data := self.read(min(count, 1 << 20))):
            count -= len(data)

    def seekable(self) -> bool:
        return self.size is not None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset, whence = self.position + offset, os.SEEK_SET
        try:
            self.position, self._peeked = os.lseek(self._descriptor, offset, whence), b""
        except (OSError, OverflowError):  # a damaged header points anywhere
            return -1
        return self.position

    def tell(self) -> int:
        return self.position

    def _read(self, most: int) -> bytes:
        idle_s = 0.0
        try:
            while (
                self.size is None and os.name == "posix" and not select.select([self._descriptor], [], [], _IDLE_S)[0]
            ):
                idle_s += _IDLE_S
                if self._on_idle(idle_s):
                    return b""
            return os.read(self._descriptor, most)
        except OSError as error:
            raise UserError(f"cannot read it: {error.strerror}") from None
