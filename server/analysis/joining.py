"""Reads files that follow each other as one input, which is called a run."""

import contextlib
import datetime
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..audio.choose import decode
from ..audio.decoder import Blocks, Report
from ..audio.file_reader import FileReader
from ..audio.start_time import StartTime, name_prefix
from ..common.errors import UserError
from ..model.formats import SourceOptions
from .inputs import input_name, input_start

STAMP_TOLERANCE_S = 1.5  # most recorders state whole seconds
CLOCK_TOLERANCE = 200e-6  # between a recorder's calendar and its sample clock
MAX_FILE_WARNINGS = 100

OnError = Callable[[str, UserError], None]


class _File(NamedTuple):
    text: str
    start: StartTime | None

    @property
    def name(self) -> str:
        return input_name(Path(self.text).name)


def runs(texts: Sequence[str], options: SourceOptions, on_error: OnError) -> Iterator["Run"]:
    """Yield each run, to be read before the next is asked for. `on_error` gets each file that cannot be read."""
    waiting, cause = deque(_in_time_order([_File(text, input_start(text)) for text in texts])), ""
    while waiting:
        run = Run(waiting, options, on_error)
        if cause:
            run.report.warn(f"a new run begins here, because {cause}")
        if run.begin():
            yield run
            run.finish()
        cause = run.end_cause


def _in_time_order(files: list[_File]) -> Iterator[_File]:
    """Sort each recorder's files by time, where that is known, but never mix those of two recorders."""

    def recorder(file: _File) -> tuple[Path, str, bool] | None:
        path = Path(file.text)
        return file.start and (path.parent, name_prefix(path.name), file.start.moment.tzinfo is None)

    for _, group in itertools.groupby(files, recorder):
        yield from sorted(group, key=lambda file: file.start.moment if file.start else datetime.datetime.min)


class Run:
    """Takes files from the front of `waiting` while each follows the last. Only decoding shows a true length."""

    def __init__(self, waiting: deque[_File], options: SourceOptions, on_error: OnError) -> None:
        self.report = Report()
        self.texts: list[str] = []
        self.file_starts_s: list[float] = []
        self.start: StartTime | None = None
        self.end_cause = ""  # why the next file is not a part of it
        self._waiting, self._options, self._on_error = waiting, options, on_error
        self._audio_format = (0, 0)
        self._last: _File | None = None  # the last that was read to its end
        self._length_s = 0.0  # up to that end
        self._last_s = 0.0
        self._lag_s = 0.0  # of the audio behind the files' own times
        self._is_in_file = False  # the first that waits is a part of the run already
        self._warned: dict[str, list[str]] = {}  # the names of the files that each warning is about

    def begin(self) -> bool:
        """Find its first file, and return whether any can be read."""
        blocks = self.blocks(0.0)
        has_audio = next(blocks, None) is not None
        blocks.close()
        return has_audio

    def blocks(self, skip_s: float) -> Blocks:
        """Yield the audio from the start of the current file. As `decode` does, it may pass over up to `skip_s`."""
        while self._waiting and not self.end_cause:
            file, report = self._waiting[0], Report()
            try:
                with FileReader(file.text) as reader:
                    yield from self._file_blocks(file, reader, report, skip_s)
            except UserError as error:
                self._on_error(self._waiting.popleft().text, error)
                if self._is_in_file or (self.texts and self.start is None):  # else the next file's time will tell
                    self.end_cause = f"{file.name} could not be read"
            finally:
                self._keep_warnings(file, report)

    def finish(self) -> None:
        """Pass over what was not read, to learn which files belong to it."""
        if self._is_in_file and len(self._waiting) == 1 and not self.end_cause:
            self._waiting.clear()
        for _ in self.blocks(math.inf):
            pass

    def warnings(self) -> list[str]:
        """Return those of the run, and of the files that have been read."""
        warnings = list(self.report.warnings)
        for text, names in itertools.islice(self._warned.items(), MAX_FILE_WARNINGS):
            more = f" and {len(names) - 1} more" if len(names) > 1 else ""
            warnings.append(f"{names[0]}{more}: {text}" if len(self.texts) > 1 else text)
        if len(self._warned) > MAX_FILE_WARNINGS:
            warnings.append(f"its files have over {MAX_FILE_WARNINGS} warnings, so only the first are given")
        if abs(self._lag_s) > STAMP_TOLERANCE_S:
            warnings.append(
                f"by its last file, times of day read {abs(self._lag_s):.1f} s too "
                f"{'early' if self._lag_s > 0 else 'late'}, because its files do not meet exactly"
            )
        return warnings

    def _file_blocks(self, file: _File, reader: FileReader, report: Report, skip_s: float) -> Blocks:
        with contextlib.closing(decode(reader, report, self._options, max(0.0, skip_s - self._length_s))) as blocks:
            first = next(blocks)
            if not self._is_in_file and not self._admit(file, first.audio_format, report):
                return
            self.report.skipped_s += report.skipped_s
            if self._length_s <= skip_s:  # the first block that is wanted is still to come
                self.report.sure_s = self._length_s + report.sure_s
            count = round(report.skipped_s * first.sample_rate)
            for block in itertools.chain([first], blocks):
                if block.audio_format != self._audio_format:
                    self.end_cause = f"{file.name} changes its format"
                    report.warn(f"its format changes at {count / first.sample_rate:.6g} s; the rest was not analysed")
                    break
                count += len(block.samples)
                yield block
        self._last, self._last_s, self._is_in_file = self._waiting.popleft(), count / first.sample_rate, False
        self._length_s += self._last_s

    def _admit(self, file: _File, audio_format: tuple[int, int], report: Report) -> bool:
        if self._last is None:
            self.start, self._audio_format = file.start, audio_format
        elif cause := self._break_before(file, self._last, audio_format, report):
            self.end_cause = cause
            return False
        elif self.start and file.start and file.start.is_certain:
            self._lag_s = (file.start.moment - self.start.moment).total_seconds() - self._length_s
        self.texts.append(file.text)
        self.file_starts_s.append(self._length_s)
        self._is_in_file = True
        return True

    def _break_before(self, file: _File, last: _File, audio_format: tuple[int, int], report: Report) -> str:
        """Return why it does not follow the last, or nothing if it does."""
        if audio_format != self._audio_format:
            return f"it has {audio_format[0]} Hz and {audio_format[1]} channel(s), unlike {last.name}"
        if file.start is None and last.start is None:
            return ""
        if file.start is None or last.start is None:
            return f"its time is {'known' if file.start else 'not known'}, unlike that of {last.name}"
        if (file.start.moment.tzinfo is None) != (last.start.moment.tzinfo is None):
            return (
                f"its time zone is {'known' if file.start.moment.tzinfo else 'not known'}, unlike that of {last.name}"
            )
        apart_s = (file.start.moment - last.start.moment).total_seconds()
        may_be_ends = not (file.start.is_certain or last.start.is_certain)
        if _agree(apart_s, self._last_s) or (may_be_ends and _agree(apart_s, report.expected_s or self._last_s)):
            return ""
        gap_s = apart_s - self._last_s
        return f"it starts {abs(gap_s):.1f} s {'after' if gap_s > 0 else 'before'} the end of {last.name}"

    def _keep_warnings(self, file: _File, report: Report) -> None:
        if self.texts[-1:] == [file.text]:
            for text in filter(None, [report.tracks, *report.warnings]):
                if file.name not in (names := self._warned.setdefault(text, []))[-1:]:
                    names.append(file.name)


def _agree(apart_s: float, length_s: float) -> bool:
    return apart_s > 0 and abs(apart_s - length_s) <= STAMP_TOLERANCE_S + CLOCK_TOLERANCE * length_s
