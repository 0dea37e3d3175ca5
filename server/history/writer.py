"""The history as the service sees it: a bounded queue, a thread that writes it, and an honest status."""

import contextlib
import logging
import math
import sqlite3
import threading
import time
import zlib
from collections import deque
from typing import Any

from ..common.data_folder import DataFolder
from ..common.database import Unusable, damage_text, is_damage
from ..common.supervision import Faults, Supervisor
from ..common.wall_clock import REDATED_FOR_S, Steps, WallClock
from ..model.event import Event
from ..model.status import HistoryStatus
from .ageing import start_of_last
from .group_commit import GroupCommit
from .limits import Limits
from .pending import Batch
from .pruning import room_for_pending
from .reading import snapshot
from .rows import TIERS_S, StoredRow
from .store import Store
from .usual import UsualSample

MAX_QUEUED_ROWS = 30_000  # about 30 MB: an hour and a half of one source
FAULTS = (sqlite3.Error, OSError, zlib.error, ValueError)
_WRITTEN_AT_ONCE = 1000
_GATHER_S = 0.6
_RETRY_S = 2.0
_PRUNE_S = 600.0  # in between, each group commit makes its own room
_STINT_S = 0.3
_DAMAGED = "an old part of the file is damaged, and can be neither read nor deleted; recording goes on"
_SLOW_S = 5.0
_STALLED_S = 2.5  # a little over SQLite's own patience with a lock
_WENT_BACK = "the clock is earlier than what is already recorded, so new rows are merged into the old"
_log = logging.getLogger(__name__)


class HistoryWriter:
    """With no folder it is off, for the reason given. It takes steady time, and stores Unix time."""

    def __init__(
        self, folder: DataFolder | None, reason: str, days: float, megabytes: float, faults: Faults, clock: WallClock
    ) -> None:
        self.path, self._folder = folder.path / "history.sqlite" if folder else None, folder
        self.clock, self._steps = clock, Steps()
        self._off = None if folder else reason
        self._days, self._max_bytes = days, int(megabytes * 1e6)
        self._rows: deque[tuple[str, StoredRow]] = deque()
        self._events: deque[Event] = deque(maxlen=MAX_QUEUED_ROWS)
        self._removed: deque[str] = deque(maxlen=MAX_QUEUED_ROWS)  # the ids of events
        self._without_clip: deque[str] = deque(maxlen=MAX_QUEUED_ROWS)
        self._usual: deque[tuple[str, UsualSample]] = deque(maxlen=MAX_QUEUED_ROWS)
        self._supervisor = Supervisor(faults, "the history")
        self._store: Store | None = None
        self._commits: GroupCommit | None = None
        self._prune_at = 0.0
        self._fault = ""
        self._went_back = self._is_damaged = False
        self._dropped = self._size_bytes = 0
        self._busy_since: float | None = None
        self.has_tried = threading.Event()  # to open its file
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)

    @property
    def is_on(self) -> bool:
        return self._off is None

    def start(self) -> None:
        if self.is_on:
            self._thread.start()

    def stop(self, timeout_s: float) -> None:
        """Wait while the queue is being written, and say what is left of it."""
        self._stopping.set()
        self._wake.set()
        deadline, before = time.monotonic() + timeout_s, math.inf
        while self._thread.is_alive() and time.monotonic() < deadline:
            waiting = len(self._rows) + len(self._events)
            if waiting >= before:
                break
            before = waiting
            self._thread.join(min(_STALLED_S, deadline - time.monotonic()))
        if self.is_on and (self._rows or self._events):
            cause = self._fault or "the disk is slow"
            _log.warning("History: dropped %d rows and %d events: %s.", len(self._rows), len(self._events), cause)

    def add_rows(self, source: str, rows: list[StoredRow]) -> None:
        if len(self._rows) >= MAX_QUEUED_ROWS:
            self._dropped += len(rows)
        elif self.is_on:
            self._rows.extend((source, row) for row in rows)
            if not self._wake.is_set():
                self._wake.set()

    def add_event(self, event: Event) -> None:
        if self.is_on:
            self._events.append(event)
            self._wake.set()

    def remove_event(self, event: Event) -> None:
        if self.is_on:
            self._removed.append(event.id)

    def forget_clip(self, event_id: str) -> None:
        if self.is_on:
            self._without_clip.append(event_id)

    def add_usual(self, source: str, sample: UsualSample) -> None:
        if self.is_on:
            self._usual.append((source, sample))

    def expired_before(self, days: float) -> float:
        """Return the time before which things are older than that. This reads the disk.

        The clock must say so, and either the audio recorded since or the length of this run must agree.
        """
        span_s, steps = 86_400 * days, self.clock.steps()
        by_clock = self.clock.steady_time() + min(steps) - span_s
        if self.clock.running_s > span_s:
            return by_clock
        if self.is_on and self.path is not None:
            with contextlib.suppress(*FAULTS), snapshot(self.path) as connection:
                return min(by_clock, start_of_last(connection, span_s))
        return 0.0

    def status(self) -> HistoryStatus:
        busy_since = self._busy_since
        fault = "the disk is slow" if busy_since and time.monotonic() - busy_since > _SLOW_S else self._fault
        remark = _WENT_BACK if self._went_back else _DAMAGED if self._is_damaged else ""
        return HistoryStatus(
            state="off" if self._off else "failing" if fault else "recording",
            detail=self._off or fault or remark,
            size_bytes=self._size_bytes,
            queued_rows=len(self._rows),
            dropped_rows=self._dropped,
        )

    def _run(self) -> None:
        while True:
            is_last, pause_s, self._busy_since = self._stopping.is_set(), _RETRY_S, time.monotonic()
            try:
                self._catch_up(is_last)
                pause_s = _GATHER_S  # so that all sources share a write
            except Unusable as reason:
                self._off, is_last = str(reason), True
                self._report_damage(str(reason))
            except FAULTS as error:
                if self.path is not None and is_damage(error):
                    self._fault = damage_text(self.path, error)
                    self._report_damage(self._fault)
                else:
                    self._report(f"cannot write {self.path}: {error}")
            except Exception as error:
                self._fault, pause_s = f"internal error: {type(error).__name__}", self._supervisor.failed(error)
            self._busy_since = None
            self.has_tried.set()
            if is_last:
                break
            self._stopping.wait(pause_s)
            if not (self._rows or self._events):  # while rows keep coming, no worker need spend a wake on it
                self._wake.clear()
                if not (self._rows or self._events or self._stopping.is_set()):
                    self._wake.wait(_RETRY_S)
        if self._store is not None:
            self._store.close()

    def _catch_up(self, is_last: bool) -> None:
        assert self.path is not None
        store = self._store = self._store or Store(self.path)
        room = room_for_pending(self._max_bytes)
        commits = self._commits = self._commits or GroupCommit(store, self.path, room, self._limits)
        self.has_tried.set()
        self._follow_clock(store, commits)
        if not is_last and (time.monotonic() >= self._prune_at or store.is_over(self._max_bytes)):
            self._prune(store)
        removed, without_clip = list(self._removed.copy()), list(self._without_clip.copy())
        self._write(commits)  # which has the events that those refer to
        if removed:
            commits.write(Batch(removed=removed))
            _drop_first(self._removed, len(removed))
        if without_clip or is_last or commits.is_due:
            commits.commit()
        if without_clip:
            store.forget_clips(without_clip)
            _drop_first(self._without_clip, len(without_clip))
        if commits.went_back and not self._went_back:
            _log.warning("The clock has been set back. New history is merged into what is there.")
        self._size_bytes, self._went_back, self._is_damaged = store.size_bytes(), commits.went_back, store.is_damaged
        self._report("")
        self._report_damage(f"{self.path}: {_DAMAGED}; move it away to start afresh" if self._is_damaged else "")

    def _limits(self) -> Limits:
        return Limits(self._days, self._max_bytes, self.expired_before(self._days))

    def _prune(self, store: Store) -> None:
        limits, deadline = self._limits(), time.monotonic() + _STINT_S
        while time.monotonic() < deadline:
            if not store.prune(limits.expired_before, limits.max_bytes):
                self._prune_at = time.monotonic() + _PRUNE_S
                break
        with contextlib.suppress(*FAULTS):  # the rows meet the same fault, and report it
            store.note_limits(limits)

    def _follow_clock(self, store: Store, commits: GroupCommit) -> None:
        """Rows move by whole seconds, so that each keeps its place among the four of its second."""
        before, self._steps = self._steps, self.clock.steps()
        if by_s := self._steps.redated_s - before.redated_s:
            is_moved = False
            with contextlib.suppress(*FAULTS):
                try:
                    commits.commit()
                except BaseException:
                    store.settle_run()  # as when the move itself fails
                    raise
                is_moved = store.move_run(round(self._steps.redated_s) - round(before.redated_s), by_s)
            if not is_moved:
                _log.warning("History: not all that this run has recorded could be moved with the clock.")
        elif self.clock.running_s > REDATED_FOR_S:
            store.settle_run()

    def _write(self, commits: GroupCommit) -> None:
        while self._rows or self._events:
            rows = [self._rows[i] for i in range(min(len(self._rows), _WRITTEN_AT_ONCE))]
            events = [self._events[i] for i in range(min(len(self._events), _WRITTEN_AT_ONCE))]
            usual = [self._usual[i] for i in range(len(self._usual))]
            step_s = self._steps.total_s
            batch = Batch(
                [(name, row._replace(slot=row.slot + round(round(step_s) / TIERS_S[row.tier]))) for name, row in rows],
                [event.moved(step_s) for event in events],
                [(name, sample._replace(time=sample.time + step_s)) for name, sample in usual],
            )
            commits.write(batch)
            self._busy_since = time.monotonic()
            for queue, count in ((self._rows, len(rows)), (self._events, len(events)), (self._usual, len(usual))):
                _drop_first(queue, count)

    def _report_damage(self, problem: str) -> None:
        if self._folder is not None and self.path is not None:
            self._folder.report(self.path, problem)

    def _report(self, fault: str) -> None:
        if fault != self._fault:
            _log.warning("History: %s.", fault or "recording again")
        self._fault = fault


def _drop_first(queue: deque[Any], count: int) -> None:
    for _ in range(count):
        queue.popleft()
