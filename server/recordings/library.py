"""All the recordings of one service: those uploaded, which are kept, and those opened where they lie, which are not.

Each has a folder under `recordings` in the data folder. `hertzfall open` may run beside a service, so whoever is
writing in a folder holds its lock. A folder that nobody holds, and that has no whole upload, is a kill's leftover.
"""

import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

from ..common.database import Unusable
from ..common.errors import Unknown, UserError, shown
from ..common.folder_lock import FolderLock
from .passes import Passes
from .recording import Original, Recording
from .space import Space
from .upload import Upload, check_size, remove_folder, stored_upload

MAX_UPLOADED, MAX_OPENED = 1000, 10_000
MAX_UNFINISHED = 200  # uploads that are arriving or being analysed; each holds a lock
_FOLDER_NAME = "[0-9a-f]" * 32
_log = logging.getLogger(__name__)


class Library:
    """Any thread may call it. Only `all` and `find` are quick enough for the event loop."""

    def __init__(self, data_folder: Path, upload_mb: float, total_mb: float) -> None:
        self._folder, self.max_upload_bytes = data_folder / "recordings", int(upload_mb * 1e6)
        self.space = Space(self._folder, int(total_mb * 1e6))
        self._recordings: dict[str, Recording] = {}  # replaced whole
        self._held: dict[Path, FolderLock] = {}
        self._scratch: Path | None = None  # for what is worked out from opened files
        self._changing = threading.Lock()
        self._passes = Passes(self.all, self.space, lambda recording: self._release(recording.folder))

    def start(self, opened: Sequence[Original] = ()) -> None:
        stored = filter(None, map(self._load, self._folder.glob(_FOLDER_NAME)))
        self._add(*self._open(opened), *sorted(stored, key=lambda each: each.original.added))

    def stop(self, timeout_s: float) -> None:
        self._passes.stop(timeout_s)
        for folder in list(self._held):
            self._release(folder)
        if self._scratch is not None:
            with contextlib.suppress(UserError):
                remove_folder(self._scratch)

    def all(self) -> list[Recording]:
        return list(self._recordings.values())

    def find(self, identifier: str) -> Recording:
        if (recording := self._recordings.get(identifier)) is None:
            raise Unknown(f"there is no recording {shown(identifier)}")
        recording.wanted_at = time.monotonic()
        return recording

    def begin_upload(self, stated_bytes: int) -> Upload:
        """Refuse at once what is known not to fit. Follow this with `finish_upload` or `abandon_upload`."""
        check_size(stated_bytes, self.max_upload_bytes)
        self.space.check(stated_bytes)
        if sum(each.is_uploaded for each in self.all()) >= MAX_UPLOADED:
            raise UserError(f"the limit of {MAX_UPLOADED} uploads has been reached; delete some", "limit-reached")
        if len(self._held) >= MAX_UNFINISHED:
            raise UserError(f"{MAX_UNFINISHED} uploads are still being worked on; wait for some", "limit-reached")
        return Upload(self._new_folder(), self.space, self.max_upload_bytes)

    def finish_upload(self, upload: Upload, name: str, offset_db: float | None) -> Recording:
        recording = Recording(upload.folder.name, upload.complete(name, offset_db), upload.folder)
        recording.wanted_at = time.monotonic()
        self._add(recording)
        return recording

    def abandon_upload(self, upload: Upload) -> None:
        self._clear(upload.folder)

    def remove(self, recording: Recording) -> None:
        """A file that was opened where it lies is not in the recording's folder, and so is never touched."""
        recording.is_interrupted = True
        with recording.working:
            self._clear(recording.folder)
        with self._changing:
            self._recordings = {key: each for key, each in self._recordings.items() if each is not recording}

    def _add(self, *recordings: Recording) -> None:
        with self._changing:
            self._recordings = {**self._recordings, **{each.id: each for each in recordings}}
        self._passes.wake()

    def _open(self, originals: Sequence[Original]) -> list[Recording]:
        cause = ""
        try:
            self._scratch = self._new_folder() if originals else None
        except UserError as error:
            cause = str(error)
        parent, identifiers = self._scratch or self._folder, [uuid.uuid4().hex for _ in originals]
        recordings = [Recording(name, each, parent / name) for name, each in zip(identifiers, originals, strict=True)]
        for recording in recordings if cause else ():
            recording.fail(cause)
        return recordings

    def _load(self, folder: Path) -> Recording | None:
        """Return None for a leftover, and for what another instance is still working on."""
        original = stored_upload(folder)
        recording = original and Recording(folder.name, original, folder)
        if recording is None or recording.stage != "ready":
            try:
                self._held[folder] = FolderLock(folder)
                if recording is None:
                    self._clear(folder)
                    return None
            except (Unusable, UserError) as reason:
                _log.debug("Leaving a recording's folder alone: %s.", reason)
                return None
            recording.discard_results()
        self.space.recount(folder.name, folder)
        return recording

    def _new_folder(self) -> Path:
        folder = self._folder / uuid.uuid4().hex
        try:
            self._folder.parent.mkdir(0o700, parents=True, exist_ok=True)
            self._held[folder] = FolderLock(folder)
        except (OSError, Unusable) as reason:
            with contextlib.suppress(UserError):
                remove_folder(folder)
            raise UserError(f"it cannot be stored: {reason}", "storage-failed") from None
        return folder

    def _release(self, folder: Path) -> None:
        if (lock := self._held.pop(folder, None)) is not None:
            lock.release()

    def _clear(self, folder: Path) -> None:
        self._release(folder)
        remove_folder(folder)
        self.space.recount(folder.name, folder)
