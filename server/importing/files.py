"""Identifies and measures a file that is to be imported."""

import contextlib
import hashlib
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..audio.address import is_address
from ..audio.choose import decode
from ..audio.decoder import Block, Report
from ..audio.file_reader import FileReader, is_pipe
from ..common.errors import UserError
from ..common.paths import user_path
from ..history.imports import FileKey
from ..model.formats import SourceOptions

_SAMPLED_BYTES = 1 << 16  # at its start, its middle and its end


class DatedFile(NamedTuple):
    path: str  # as the user gave it
    fingerprint: str
    stated_start: float
    duration_s: float  # with any audio that is missing from it

    @property
    def key(self) -> FileKey:
        return self.fingerprint, self.stated_start

    @property
    def stated_end(self) -> float:
        return self.stated_start + self.duration_s


class Length(NamedTuple):
    duration_s: float
    lost_s: float
    warnings: list[str]


def regular_file(text: str) -> Path:
    if is_address(text) or is_pipe(text):
        raise UserError("only files can be imported; save it to one first")
    return user_path(text)


def fingerprint(path: Path) -> str:
    """Return what tells it from other files, whatever its name, without reading it all."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            digest = hashlib.sha256(str(size).encode())
            for offset in (0, size // 2, max(0, size - _SAMPLED_BYTES)):
                file.seek(offset)
                digest.update(file.read(_SAMPLED_BYTES))
    except OSError as error:
        raise UserError(f"cannot open it: {error.strerror}") from None
    return digest.hexdigest()[:32]


@contextlib.contextmanager
def timed_blocks(text: str, report: Report, options: SourceOptions) -> Iterator[Iterator[tuple[float, Block]]]:
    """Give each block with the seconds before it."""

    def timed(blocks: Iterator[Block]) -> Iterator[tuple[float, Block]]:
        base_s, count, rate = 0.0, 0, 1  # samples are counted, since a sum of many durations drifts
        for block in blocks:
            if block.sample_rate != rate:
                base_s, count, rate = base_s + count / rate, 0, block.sample_rate
            yield base_s + count / rate, block
            count += len(block.samples)

    with FileReader(text) as reader, contextlib.closing(decode(reader, report, options)) as blocks:
        yield timed(blocks)


def measure(text: str, options: SourceOptions, on_progress: Callable[[float], None]) -> Length:
    """Decode it all. A header's length may be absent or wrong, and leaves out a triggered recording's pauses.

    `on_progress` gets the share of it that has been read.
    """
    report, duration_s, lost_s = Report(), 0.0, 0.0
    with timed_blocks(text, report, options) as blocks:
        for offset_s, block in blocks:
            duration_s = offset_s + block.duration_s
            lost_s += block.duration_s if block.lost else 0.0
            on_progress(min(1.0, duration_s / (report.expected_s or math.inf)))
    return Length(round(duration_s, 6), lost_s, [*filter(None, [report.tracks]), *report.warnings])
