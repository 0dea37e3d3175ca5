"""Decides which part of which file goes to which time, so that no time is filled twice."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..common.spans import Spans, TimeSpan
from ..history.imports import FileKey, Part, Run, whole_seconds
from ..monitor.tones import MAX_GAP_S
from .files import DatedFile

MAX_RUN_S = 86_400  # after which a run ends with its file, so that a kill costs no more work than this
# A stated time is cut to whole seconds, and a recorder's clock drifts from its sample rate.
MAX_LATE_S, MAX_EARLY_S = 0.999, 2.0
_MIN_PART_S = 0.001


class Plan(NamedTuple):
    runs: list[Run]
    erased: list[Run]  # beforehand: those that were cut short, and those that the new files join
    imported: set[FileKey]  # the files that are there already
    live: Spans  # the time, among that of the other files, that the source has recorded itself


def make_plan(
    files: Sequence[DatedFile],
    old_runs: Sequence[Run],
    recorded: Callable[[float, float], list[TimeSpan]],
    pruned_until: float,
) -> Plan:
    """`recorded` gives the spans between two times that have rows."""
    complete = [run for run in old_runs if run.is_complete]
    imported = {part.key for run in complete for part in run.parts}
    new_files = [file for file in files if file.key not in imported]
    near_new = Spans((file.stated_start - MAX_GAP_S, file.stated_end + MAX_GAP_S) for file in new_files)
    unfinished = [run for run in old_runs if not run.is_complete and near_new.within(run.start, run.end)]
    old_time = Spans(part.slots for run in old_runs for part in run.parts)
    rows = (span for start, end in near_new.spans for span in recorded(start, end))
    live = Spans((span for start, end in rows for span in old_time.without(start, end)), MAX_GAP_S)

    def place(chosen: Sequence[DatedFile], erased: Sequence[Run]) -> list[Run]:
        starts = {run.start for run in erased}
        kept = (part.slots for run in old_runs if run.start not in starts for part in run.parts)
        return _runs(chosen, Spans([(0.0, pruned_until), *live.spans, *kept]))

    runs = place(new_files, unfinished)
    # A sound may run on from an earlier import into the new files. If all of that one's files are here, it is redone.
    near_runs, given = Spans((run.start - MAX_GAP_S, run.end + MAX_GAP_S) for run in runs), {file.key for file in files}
    joined = [
        run
        for run in complete
        if near_runs.within(run.start, run.end)
        and pruned_until <= run.start
        and run.end - run.start < MAX_RUN_S
        and all(part.key in given for part in run.parts)
    ]
    if joined:
        again = {part.key for run in joined for part in run.parts}
        runs = place([*new_files, *(file for file in files if file.key in again)], [*unfinished, *joined])
    return Plan(runs, [*unfinished, *joined], imported & given, live)


def _runs(files: Sequence[DatedFile], taken: Spans) -> list[Run]:
    """Where files overlap, the one that begins first has the time."""
    runs: list[Run] = []
    for file in sorted(files, key=lambda file: (file.stated_start, -file.duration_s, file.fingerprint)):
        last_end = runs[-1].end if runs else 0.0
        start = last_end if -MAX_EARLY_S <= file.stated_start - last_end < MAX_LATE_S else file.stated_start
        if start < last_end or (start == last_end and file.stated_end <= last_end):
            start, free_from = file.stated_start, last_end
        else:
            free_from = start
        parts = [
            Part(file.fingerprint, file.stated_start, file.duration_s, low - start, low, high)
            for low, high in taken.without(free_from, max(free_from, start + file.duration_s))
            if high - low >= _MIN_PART_S
        ]
        if parts and runs and _goes_on(runs[-1], parts[0]):
            runs[-1].parts.extend(parts)
        elif parts:
            runs.append(Run(parts[0].start, parts))
    return runs


def _goes_on(run: Run, part: Part) -> bool:
    """A long run ends only where the next would begin just the same without it, and share no row with it."""
    stands_alone = part.start == part.stated_start and whole_seconds(run.start, run.end)[1] <= part.start
    return part.start - run.end <= MAX_GAP_S and not (stands_alone and run.end - run.start >= MAX_RUN_S)
