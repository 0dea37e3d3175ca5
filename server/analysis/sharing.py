"""Which inputs of `analyse` go to worker processes, and how many of those there are."""

import contextlib
import stat
from collections.abc import Sequence

from ..audio.address import is_address
from ..audio.file_reader import is_pipe
from ..common.errors import UserError
from ..common.paths import user_path

_MAX_WORKERS = 16  # unless more are asked for
_MEMORY_A_WORKER_BYTES = 800e6  # three times what one holds
_WORTH_BYTES = 32e6  # less is analysed in about the time that workers need to start
_BYTES_A_FILE = 1e6  # that take as long as an empty file does
_OWN_PATHS = ("/dev/std", "/dev/fd/", "/proc/")  # these mean something else in another process


def file_bytes(text: str) -> int | None:
    """Return the size of a plain file, which any process can read. For a pipe, an address or nothing, return None."""
    if not (is_address(text) or is_pipe(text) or text.startswith(_OWN_PATHS)):
        with contextlib.suppress(OSError, ValueError, UserError):
            found = user_path(text).stat()
            return found.st_size if stat.S_ISREG(found.st_mode) else None
    return None


def worker_count(sizes_bytes: Sequence[int], jobs: int | None, cores: int, memory_bytes: float) -> int:
    """Return how many to start for files of these sizes. With 0, the command analyses them itself."""
    if jobs is None:
        is_worth_it = sum(sizes_bytes) + _BYTES_A_FILE * len(sizes_bytes) >= _WORTH_BYTES
        jobs = int(min(cores, memory_bytes / _MEMORY_A_WORKER_BYTES, _MAX_WORKERS)) if is_worth_it else 1
    count = min(jobs, len(sizes_bytes))
    return count if count > 1 else 0
