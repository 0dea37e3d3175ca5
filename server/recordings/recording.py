"""One recording, and the two passes over it: a quick one for its picture, and then `analyse`."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from ..analysis.inputs import opened
from ..analysis.options import AnalyseOptions
from ..analysis.run import analyse
from ..analysis.text import as_fields
from ..audio.decoder import Block, Report
from ..audio.start_time import StartTime, start_time
from ..common.data_folder import write_whole
from ..common.errors import UserError
from ..model.calibration import EVERY_CHANNEL, Calibration, Corrections
from ..model.formats import SourceOptions
from ..model.settings import Settings, Setup
from .overview import Overview
from .samples import Extent, Samples, SampleWriter
from .span import MAX_DURATION_S, Audio

_RESULT, _COPY = "result.json", "samples.f32"
_PICTURE_SHARE = 0.25  # of the work, roughly

Stage = Literal["picture", "analysis", "ready", "failed"]  # the first two name the pass that is next


class Interrupted(Exception):
    """The recording is being deleted, or the service is stopping."""


class Original(NamedTuple):
    """The file, and what the user has said about it."""

    path: Path
    name: str
    added: float
    offset_db: float | None = None
    options: SourceOptions = SourceOptions()


class RecordingStatus(BaseModel):
    id: str
    name: str
    state: Literal["analysing", "ready", "failed"]
    progress: float = Field(description="From 0 to 1.")
    detail: str = Field(description="Why it failed.")
    added: float = Field(description="When it was uploaded or opened.")
    uploaded: bool = Field(description="False if it was opened where it lies. Deleting it then leaves the file.")
    sample_rate: int | None = Field(description="Null until its first samples are decoded.")
    channels: int | None
    duration_s: float | None = Field(description="Until all is decoded, what the file states.")
    drawn_s: float = Field(description="How far its spectrogram reaches.")
    recorded_at: str | None = Field(description="As in the analysis.")
    recorded_at_origin: str | None


class _Result(BaseModel):
    """It is written last. A folder without one that fits is worked out again."""

    version: Literal[1] = 1
    extent: Extent
    recorded_at: tuple[str, str] | None
    analysis: dict[str, Any]


class Recording:
    """One thread at a time runs its passes, holding `working`. Any thread may read it."""

    def __init__(self, identifier: str, original: Original, folder: Path) -> None:
        """`folder` is for what is worked out. An upload's original lies there too."""
        self.id, self.original, self.folder = identifier, original, folder
        self.stage: Stage = "picture"
        self.audio: Audio | None = None
        self.wanted_at = 0.0  # when someone last asked for it
        self.is_interrupted, self.working = False, threading.Lock()
        self._progress, self._detail = 0.0, ""
        self._recorded_at: tuple[str, str] | None = None  # with its origin
        self._start: StartTime | None = None
        if (result := self._stored_result()) is not None:
            self._publish(Samples(original.path, folder / _COPY, result.extent), Overview(folder, result.extent), 0)
            self._recorded_at, self._progress, self.stage = result.recorded_at, 1.0, "ready"

    @property
    def is_uploaded(self) -> bool:
        return self.original.path.parent == self.folder

    @property
    def setup(self) -> Setup:
        """The defaults: what the service's settings and calibration say is about its own microphones."""
        calibration = Calibration(offset_db=self.original.offset_db)
        return Setup(Settings(), Corrections(layers=({EVERY_CHANNEL: calibration},)))

    def status(self) -> RecordingStatus:
        stage, audio, (moment, origin) = self.stage, self.audio, self._recorded_at or (None, None)
        return RecordingStatus(
            id=self.id,
            name=self.original.name,
            state="analysing" if stage == "picture" or stage == "analysis" else stage,
            progress=round(self._progress, 4),
            detail=self._detail,
            added=self.original.added,
            uploaded=self.is_uploaded,
            sample_rate=audio.samples.extent.sample_rate if audio else None,
            channels=audio.samples.extent.channels if audio else None,
            duration_s=audio.duration_s if audio else None,
            drawn_s=audio.overview.covered / audio.samples.extent.sample_rate if audio else 0.0,
            recorded_at=moment,
            recorded_at_origin=origin,
        )

    def analysis(self) -> dict[str, Any] | None:
        """This reads the disk."""
        result = self._stored_result() if self.stage == "ready" else None
        return result.analysis if result else None

    def run_next_pass(self, take_space: Callable[[int], None]) -> None:
        """Raise UserError, OSError or Interrupted."""
        if self.stage == "picture":
            self._draw(take_space)
            self.stage = "analysis"
        else:
            self._analyse()
            self._progress, self.stage = 1.0, "ready"

    def fail(self, cause: str) -> None:
        self.audio, self._detail, self.stage = None, cause, "failed"
        self.discard_results()

    def discard_results(self) -> None:
        for path in (self.folder / _RESULT, self.folder / _COPY, *self.folder.glob("*.rows")):
            with contextlib.suppress(OSError):
                path.unlink()

    def _draw(self, take_space: Callable[[int], None]) -> None:
        self._start = start = start_time(self.original.path, self.original.name)
        self._recorded_at = start and (start.moment.isoformat(), start.origin)
        with contextlib.ExitStack() as stack:
            blocks = stack.enter_context(self._decoded(report := Report()))
            first = next(blocks)
            empty = Samples(self.original.path, self.folder / _COPY, Extent(*first.audio_format))
            writer, overview = SampleWriter(empty, take_space, stack), Overview(self.folder, empty.extent)
            # As `analyse` does, stop where the format changes.
            for block in itertools.takewhile(
                lambda each: each.audio_format == first.audio_format, itertools.chain([first], blocks)
            ):
                writer.add(block.samples)
                if writer.count > MAX_DURATION_S * block.sample_rate:
                    raise UserError(f"it is longer than the limit of {MAX_DURATION_S // 86_400} days")
                while writer.count >= overview.samples_wanted:
                    overview.extend(samples := writer.written(), take_space)
                    self._publish(samples, overview, min(MAX_DURATION_S, report.expected_s or 0))
            samples = writer.written()
        while overview.covered < samples.extent.length:
            overview.extend(samples, take_space)
        self._publish(samples, overview, 0)

    def _analyse(self) -> None:
        audio = self.audio
        assert audio is not None, "the picture comes first"

        def note_progress(done_s: float) -> None:
            self._progress = _PICTURE_SHARE + (1 - _PICTURE_SHARE) * min(0.99, done_s / audio.duration_s)

        with self._decoded(report := Report()) as blocks:
            result = analyse(blocks, report, self.setup, options := AnalyseOptions(), True, note_progress)
        warnings = [report.tracks, *report.warnings] if report.tracks else report.warnings
        fields = as_fields(result, options.peaks, warnings, self._start)
        stored = _Result(extent=audio.samples.extent, recorded_at=self._recorded_at, analysis=fields)
        write_whole(self.folder / _RESULT, stored.model_dump_json().encode())

    @contextlib.contextmanager
    def _decoded(self, report: Report) -> Iterator[Iterator[Block]]:
        def until_interrupted(blocks: Iterator[Block]) -> Iterator[Block]:
            for block in blocks:
                if self.is_interrupted:
                    raise Interrupted
                yield block

        with opened(str(self.original.path), report, self.original.options, None) as blocks:
            yield until_interrupted(blocks)

    def _publish(self, samples: Samples, overview: Overview, stated_s: float) -> None:
        rate = samples.extent.sample_rate
        duration_s = max(stated_s, samples.extent.length / rate)
        self.audio = Audio(samples, overview, duration_s, self.original.offset_db)
        self._progress = max(self._progress, _PICTURE_SHARE * overview.covered / rate / duration_s)

    def _stored_result(self) -> _Result | None:
        try:
            return _Result.model_validate_json((self.folder / _RESULT).read_bytes())
        except (OSError, ValidationError):
            return None
