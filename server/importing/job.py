"""One import, from the files' names to the history, and what the user is told on the way."""

import itertools
import time
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..common.data_folder import DataFolder
from ..common.errors import UserError
from ..common.spans import TimeSpan
from ..config import Config
from ..history.import_store import ImportStore
from ..history.imports import FileKey, Run
from ..model.settings import Setup
from ..report.calendar import length_text
from .buffer import RunBuffer
from .files import DatedFile, fingerprint, measure, regular_file
from .plan import Plan, make_plan
from .retention import Retention
from .run import RunAnalysis
from .timing import Dating, TimeZone, file_dating, time_text

MAX_FILES = 100_000
_MAX_AHEAD_S = 60.0  # by which a recorder's clock may be fast
_NOTABLE_S = 0.5  # of a file that is left out


class Console(Protocol):
    """`path` is the file that a message is about, or empty."""

    def say(self, path: str, text: str) -> None: ...

    def warn(self, path: str, text: str) -> None: ...

    def fail(self, path: str, text: str) -> None: ...

    def begin(self, stage: str, total: float) -> None: ...

    def advance(self, amount: float) -> None: ...

    def reach(self, done: float) -> None: ...


class Outcome(NamedTuple):
    file_count: int  # that were added
    added_s: float
    sound_count: int
    span: TimeSpan | None  # of the files that are in the history now, whenever they came


class Import:
    def __init__(self, store: ImportStore, config: Config, setup: Setup, zone: TimeZone, console: Console) -> None:
        self._store, self._config, self._setup, self._zone, self._console = store, config, setup, zone, console
        self._now = time.time()
        self._retention = Retention(config, store, self._now)
        self._files: dict[FileKey, DatedFile] = {}
        self._lost_s: dict[str, float] = {}  # by fingerprint
        self._sound_count = 0

    def run(self, paths: Sequence[str], at: float | None) -> Outcome:
        """With `at`, the first file begins then, and each of the others where the last has ended."""
        self._store.reset_if_empty()
        old_runs, pruned_until = self._store.runs(), self._store.pruned_until()
        self._read_files(paths, at, {part.fingerprint: part.duration_s for run in old_runs for part in run.parts})
        plan = self._plan(old_runs, pruned_until)
        added = self._explain(plan, pruned_until)
        self._warn_of_limits(plan, added)
        self._console.begin("Importing", sum(part.end - part.start for run in plan.runs for part in run.parts))
        for run in plan.erased:
            self._store.erase(run)
        for run in plan.runs:
            for key in self._import(run):
                added.pop(key, None)
        present = [self._files[key] for key in (*added, *plan.imported)]
        span = (min(f.stated_start for f in present), max(f.stated_end for f in present)) if present else None
        return Outcome(len(added), sum(added.values()), self._sound_count, span)

    def _read_files(self, paths: Sequence[str], at: float | None, durations_s: dict[str, float]) -> None:
        """A file whose duration the history knows is not decoded."""
        self._console.begin("Reading", len(paths))
        given = None if at is None else Dating(at, "time from: --at")
        for index, path in enumerate(paths):
            try:
                file = self._read_file(index, path, given, durations_s)
                if file.stated_end > self._now + _MAX_AHEAD_S:
                    raise UserError(
                        f"it would end in the future, at {self._time(file.stated_end)}; see --at and --zone"
                    )
                given = given and Dating(round(file.stated_end, 6), "follows the file before")
                if (first := self._files.setdefault(file.key, file)) is not file:
                    self._console.say(path, f"skipped, as the same recording as {first.path!r}")
            except UserError as error:
                shift = "; the next file follows the last good one" if given and index + 1 < len(paths) else ""
                self._console.fail(path, f"{error}{shift}")
            self._console.reach(index + 1)

    def _read_file(self, index: int, path: str, given: Dating | None, durations_s: dict[str, float]) -> DatedFile:
        place = regular_file(path)
        identity, warnings = fingerprint(place), list[str]()
        if identity not in durations_s:
            length = measure(path, self._config.source_options, lambda share: self._console.reach(index + share))
            durations_s[identity], self._lost_s[identity], warnings = length
        dating = given or file_dating(place, self._zone)
        self._console.say(path, f"{self._time(dating.start)}, {length_text(durations_s[identity])} ({dating.origin})")
        for warning in filter(None, [dating.warning, *warnings]):
            self._console.warn(path, warning)
        return DatedFile(path, identity, dating.start, durations_s[identity])

    def _plan(self, old_runs: Sequence[Run], pruned_until: float) -> Plan:
        """A new file that the service would delete at once is refused."""
        imported = {part.key for run in old_runs if run.is_complete for part in run.parts}
        new_files = [file for file in self._files.values() if file.key not in imported]
        before = self._retention.expired_before([(file.stated_start, file.stated_end) for file in new_files])
        imported_at = dict(imported)
        for file in new_files:
            if (start := imported_at.get(file.fingerprint)) is not None:
                self._console.warn(file.path, f"the same audio is also there at {self._time(start)}, and stays")
            if file.stated_end <= before:
                self._console.fail(file.path, f"it is {self._retention.expiry_text(file.stated_start)}")
                del self._files[file.key]
            elif file.stated_start < before:
                self._console.warn(file.path, f"its start is {self._retention.expiry_text(file.stated_start)}")
        return make_plan(list(self._files.values()), old_runs, self._store.recorded_spans, pruned_until)

    def _explain(self, plan: Plan, pruned_until: float) -> dict[FileKey, float]:
        """Say what is left out, and why. Return the seconds that each new file adds."""
        added: dict[FileKey, float] = {}
        for part in (part for run in plan.runs for part in run.parts if part.key not in plan.imported):
            added[part.key] = added.get(part.key, 0.0) + part.end - part.start
        for key, file in self._files.items():
            left_s, name = file.duration_s - added.get(key, 0.0), self._store.name
            if key in plan.imported:
                self._console.say(file.path, "already imported")
            elif left_s >= _NOTABLE_S or key not in added:
                tell = self._console.warn if key in added else self._console.fail
                if file.stated_start < pruned_until:
                    cause = f"history_days or history_mb has pruned {name!r} up to {self._time(pruned_until)}"
                elif plan.live.within(file.stated_start, file.stated_end):
                    cause = f"{name!r} was recorded live at that time"
                else:
                    cause, tell = "that time is already imported from another file", self._console.warn
                what = f"{length_text(left_s)} of it is left out" if key in added else "it is left out"
                tell(file.path, f"{what}, since {cause}; another --source would take it all")
        return added

    def _warn_of_limits(self, plan: Plan, added: dict[FileKey, float]) -> None:
        if plan.runs:
            heard_s = sum(
                max(0.0, seconds - self._lost_s.get(identity, 0.0)) for (identity, _), seconds in added.items()
            )
            for warning in (self._retention.age_warning(plan.runs[0].start), self._retention.size_warning(heard_s)):
                if warning:
                    self._console.warn("", warning)

    def _import(self, run: Run) -> list[FileKey]:
        """Return the files that failed. With any, the run is not complete, so the next import does it again."""
        store, buffer, failed = self._store, RunBuffer(self._store, run), []
        folder = DataFolder(self._config.data_folder)
        analysis = RunAnalysis(store.name, self._setup, folder, buffer, self._console.advance)
        store.begin(run)
        for key, parts in itertools.groupby(run.parts, lambda part: part.key):
            try:
                analysis.add_file(self._files[key].path, list(parts), self._config.source_options)
            except UserError as error:
                self._console.fail(self._files[key].path, str(error))
                failed.append(key)
        analysis.close()
        if analysis.faults:
            self._console.fail("", f"the audio from {self._time(run.start)} on is incomplete: {min(analysis.faults)}")
        store.mark(run, is_complete=not (failed or analysis.faults))
        self._sound_count += buffer.sound_count
        return failed

    def _time(self, when: float) -> str:
        return time_text(when, self._zone)
