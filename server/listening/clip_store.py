"""The folder of clips. Each is one file that describes itself, and appears whole or not at all."""

import collections
import contextlib
import datetime
import logging
import math
import threading
from collections.abc import Callable
from pathlib import Path

import soundfile
from pydantic import ValidationError

from hertzfall.dsp.core.arrays import Floats

from ..common.data_folder import write_whole
from ..common.errors import Unknown, UserError, shown
from ..model.clip import Clip, StoredClip
from .encoding import encoded

MAX_CLIPS = 10_000
MAX_LOUD_AN_HOUR = 10  # of one source
_MAX_LOSSES = 100  # of which the cause is remembered
_KILLED = "the service was killed while it was being recorded"
_log = logging.getLogger(__name__)


def read_clips(data_folder: Path) -> list[StoredClip]:
    """Oldest first. A file that is not understood is left out, and left alone."""
    clips = []
    for path in (data_folder / "clips").glob("?" * 32 + ".*"):
        with contextlib.suppress(OSError, soundfile.SoundFileError, ValidationError), soundfile.SoundFile(path) as file:
            fields = Clip.model_validate_json(file.comment).model_dump()
            if fields["id"] == path.stem:
                clips.append(StoredClip(**fields, format=path.suffix[1:], size_bytes=path.stat().st_size))
    return sorted(clips, key=lambda clip: clip.start)


class ClipStore:
    """Any thread may call it, but only `clips` is quick enough for the event loop.

    `on_gone` is told the id of each loud event's clip that has gone, or was never saved.
    """

    def __init__(
        self,
        data_folder: Path,
        expired_before: Callable[[], float],
        megabytes: float,
        on_gone: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._on_gone = on_gone
        self.clips: dict[str, StoredClip] = {}  # replaced whole
        self._folder, self._expired_before, self._max_bytes = (
            data_folder / "clips",
            expired_before,
            int(megabytes * 1e6),
        )
        self._losses: dict[str, str] = {}  # their causes
        self._redated_s: dict[str, float] = {}  # for this run's clips, the clock's steps that their times include
        self._lock = threading.RLock()

    def open(self) -> None:
        with self._lock:
            self.clips = {clip.id: clip for clip in read_clips(self._folder.parent)}
            self._losses = {promise.stem: _KILLED for promise in sorted(self._folder.glob("*.promised"))}
            for identifier in self._losses.keys() - self.clips.keys():
                self._on_gone(identifier)
            for each in (*self._folder.glob("*.new"), *self._folder.glob("*.promised")):
                if each.suffix == ".new" or len(self._losses) > _MAX_LOSSES:
                    with contextlib.suppress(OSError):
                        each.unlink()
            self.prune()

    def promise(self, identifier: str) -> None:
        """Leave an empty file until the clip is there, so that the next run can tell what a kill has cost."""
        with contextlib.suppress(OSError):
            self._folder.mkdir(0o700, exist_ok=True)
            (self._folder / f"{identifier}.promised").touch()

    def forgo(self, identifier: str) -> None:
        """A loud event's clip will not be saved."""
        self._settle(identifier)
        self._on_gone(identifier)

    def note_loss(self, identifier: str, cause: str) -> None:
        self._losses = dict([*self._losses.items(), (identifier, cause)][-_MAX_LOSSES:])
        self._settle(identifier)

    def is_outranked(self, clip: Clip) -> bool:
        """Return whether it is a loud event's, and its hour already has all the clips that it may, none quieter."""
        if clip.lafmax_dbfs is None:
            return False
        rivals = (each for each in self.clips.values() if _hour(each) == _hour(clip))
        return sum(_loudness(each) >= clip.lafmax_dbfs for each in rivals) >= MAX_LOUD_AN_HOUR

    def _settle(self, identifier: str) -> None:
        with contextlib.suppress(OSError):
            (self._folder / f"{identifier}.promised").unlink()

    def path(self, clip: StoredClip) -> Path:
        return self._folder / f"{clip.id}.{clip.format}"

    def find(self, identifier: str) -> StoredClip:
        if (clip := self.clips.get(identifier)) is None:
            if cause := self._losses.get(identifier):
                raise Unknown(f"the clip {shown(identifier)} was never saved: {cause}")
            raise Unknown(f"there is no clip {shown(identifier)}; it may have been deleted, or grown too old")
        return clip

    def add(self, clip: Clip, samples: Floats, sample_rate: int, redated_s: float = 0.0) -> None:
        """The oldest make room only once it is safely there. `redated_s` is the clock's, as the clip was dated."""
        date = datetime.datetime.fromtimestamp(clip.start).astimezone().isoformat(timespec="milliseconds")
        tags = {"title": clip.source, "date": date, "comment": clip.model_dump_json()}
        content, kind = encoded(samples, sample_rate, may_be_flac=True, **tags)
        if len(content) > self._max_bytes:
            raise UserError(f"its {len(content) / 1e6:.1f} MB are more than clips_mb allows for all")
        stored = StoredClip.model_validate({**clip.model_dump(), "format": kind, "size_bytes": len(content)})
        with self._lock:
            write_whole(self.path(stored), content)
            self.clips, self._redated_s[clip.id] = {**self.clips, clip.id: stored}, redated_s
            self._settle(clip.id)
            self.prune()

    def redate(self, redated_s: float) -> None:
        """Move this run's clips with the clock. Each file holds its own times, so it is written again."""
        with self._lock:
            for stored in list(self.clips.values()):
                if by_s := redated_s - self._redated_s.get(stored.id, redated_s):
                    times = {"start": round(stored.start + by_s, 4), "end": round(stored.end + by_s, 4)}
                    try:
                        samples, sample_rate = soundfile.read(self.path(stored), dtype="float32", always_2d=True)
                        self.add(Clip(**{**stored.model_dump(), **times}), samples, sample_rate, redated_s)
                    except (UserError, soundfile.SoundFileError) as error:
                        _log.warning("A clip could not be moved with the clock: %s.", error)

    def remove(self, identifier: str) -> StoredClip:
        with self._lock:
            clip = self.find(identifier)
            try:
                self.path(clip).unlink(missing_ok=True)
            except OSError as error:
                raise UserError(f"cannot delete the clip: {error.strerror}", "storage-failed") from None
            self.clips = {key: each for key, each in self.clips.items() if each is not clip}
            self._redated_s.pop(identifier, None)
            if clip.lafmax_dbfs is not None:
                self._on_gone(identifier)
            return clip

    def prune(self) -> None:
        """The room goes to those kept by hand or by a rule, latest first, and what is left to the loudest events."""
        oldest = self._expired_before() if self.clips else 0.0
        with self._lock:
            asked_for = [clip for clip in reversed(self.clips.values()) if clip.lafmax_dbfs is None]
            loud = sorted((c for c in self.clips.values() if c.lafmax_dbfs is not None), key=_loudness, reverse=True)
            count = kept_bytes = total_bytes = 0
            for clip in asked_for:
                total_bytes += clip.size_bytes
                if total_bytes > self._max_bytes or count >= MAX_CLIPS or clip.end < oldest:
                    self._discard(clip)
                else:
                    count, kept_bytes = count + 1, kept_bytes + clip.size_bytes
            in_hour = collections.Counter[tuple[str, int]]()
            for clip in loud:
                is_full = kept_bytes + clip.size_bytes > self._max_bytes or count >= MAX_CLIPS
                if is_full or in_hour[_hour(clip)] >= MAX_LOUD_AN_HOUR or clip.end < oldest:
                    self._discard(clip)
                else:
                    count, kept_bytes = count + 1, kept_bytes + clip.size_bytes
                    in_hour[_hour(clip)] += 1

    def _discard(self, clip: StoredClip) -> None:
        try:
            self.remove(clip.id)
        except UserError as error:
            _log.warning("Clips: %s.", error)


def _hour(clip: Clip) -> tuple[str, int]:
    return clip.source, int(clip.start // 3600)


def _loudness(clip: Clip) -> float:
    return -math.inf if clip.lafmax_dbfs is None else clip.lafmax_dbfs
