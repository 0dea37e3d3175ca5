"""Writes that wait in the pending file. A history that commits every write is the reference."""

import contextlib
import shutil
import sqlite3

import numpy as np
import pytest

from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.supervision import Faults
from hertzfall.server.common.wall_clock import WallClock
from hertzfall.server.config import Config
from hertzfall.server.history import group_commit, reading, writer
from hertzfall.server.history.ageing import start_of_last
from hertzfall.server.history.group_commit import GroupCommit
from hertzfall.server.history.levels import read_levels, recorded_span
from hertzfall.server.history.limits import Limits
from hertzfall.server.history.pending import Batch, pending_path
from hertzfall.server.history.reading import read_events, read_offset_db, read_span, read_usual, snapshot
from hertzfall.server.history.sources import recorded_sources
from hertzfall.server.history.store import Store
from hertzfall.server.history.usual import UsualSample
from hertzfall.server.model.event import Event
from hertzfall.server.report.making import ReportQuery, gather_report
from support.history import second, spectrum
from support.recorder import NIGHT, record, run_import
from support.waiting import until

T0 = NIGHT + 10  # a whole minute
NO_LIMITS = Limits(36_500, 10**12, 0)


@pytest.fixture
def commits(store, path):
    return GroupCommit(store, path, 1 << 20, lambda: NO_LIMITS)


def alert(name, seen_s):
    return Event(id=name, kind="alert", rule=name, source="s", start=T0 + len(name), seen=T0 + seen_s)


def batch_of(t):
    """One alert goes on, and one begins at 3 s. One each is removed that was committed and that was not."""
    cells = spectrum(**{f"at_{100 + t}": -20})
    return Batch(
        second(T0 + t, cells, cells, level_db=-30 - t % 7, offset_db=100 + (t >= 16)),
        [alert("a", t + 5), *([alert("b" * (t + 2), t + 9)] if t in (0, 3, 4) else [])],
        [("s", UsualSample(T0 + t, 48_000, "", bytes([t]), None if t % 2 else b"\xff"))],
        {6: ["bb"], 7: ["b" * 6]}.get(t, []),
    )


def write_seconds(commits, count):
    for t in range(count):
        commits.write(Batch(second(T0 + t)))


def held_s(path):
    return read_span(path, "s", T0, T0 + 64, 64, False).merged.seconds.sum()


def committed_s(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT total(seconds) FROM spectra WHERE (id >> 40) % 16 = 1").fetchone()[0]


def test_every_reader_sees_pending_writes_as_if_they_were_committed(commits, path, tmp_path):
    (tmp_path / "right").mkdir()
    with contextlib.closing(Store(right := tmp_path / "right" / path.name)) as reference:
        for t in range(22):
            commits.write(batch_of(t))
            reference.write(*batch_of(t))
    assert (committed_s(path), committed_s(right)) == (1, 22)
    for span_s, rows, mean in ((32, 128, False), (32, 32, True), (32, 8, False), (4096, 4, True)):
        start = T0 // span_s * span_s
        one, other = (read_span(each, "s", start, start + span_s, rows, mean).merged for each in (path, right))
        np.testing.assert_array_equal(one.seconds, other.seconds)
        np.testing.assert_allclose(one.spectra_db, other.spectra_db, atol=0.25)  # a coarser row is rounded again

    def answers(each):
        report = gather_report(Config(data_dir=str(each.parent)), ReportQuery(zone="UTC", format="json"), [], True)
        return (
            read_events(each, "s", 0, 2 * T0, None, 9, False),
            read_usual(each, "s", 0, 2 * T0),
            read_offset_db(each, "s"),
            recorded_sources(each),
            report.text(as_json=True),
        )

    assert [(event.id, event.seen - T0) for event in answers(path)[0]] == [("bbbbb", 12), ("a", 26)]
    assert answers(path) == answers(right)


def test_a_commit_while_a_reader_begins_neither_doubles_nor_hides_a_row(commits, path, monkeypatch):
    def read_and_commit(database, read=reading.read_pending):
        found = read(database)
        commits.commit()
        return found

    write_seconds(commits, 5)
    monkeypatch.setattr(reading, "read_pending", read_and_commit)
    assert (committed_s(path), held_s(path), committed_s(path)) == (1, 5, 5)


def test_pending_rows_make_no_reader_scan_the_stored_ones(store, commits, path):
    store.write([row for t in range(-300, 0) for row in second(T0 + t)], [])
    write_seconds(commits, 2)
    steps = []
    with snapshot(path) as connection:
        connection.set_progress_handler(lambda: steps.append(1), 1)
        assert (recorded_span(connection, 1, 2 * T0), start_of_last(connection, 2)) == ((T0 - 300, T0 + 2), T0)
        assert read_levels(connection, 1, T0, T0 + 2).seconds.sum() == 2
    assert len(steps) < 3 * 1200  # a scan of the finest rows takes at least three steps for each


@pytest.mark.parametrize(
    ("spoil", "kept_s"),
    [
        (lambda data: data, 5),
        (lambda data: data[:-3], 4),
        (lambda data: data[:-20] + bytes(20), 4),
        (lambda data: data + bytes(4096), 5),
        (lambda data: b"\xa5" * len(data), 1),
    ],
)
def test_the_next_run_commits_what_is_whole_of_the_pending_file_once(store, commits, path, spoil, kept_s):
    write_seconds(commits, 5)
    store.close()
    pending_path(path).write_bytes(spoil(pending_path(path).read_bytes()))
    assert held_s(path) == kept_s
    for _ in range(2):  # the file is still there for the second, as after a kill that follows the commit
        with contextlib.closing(Store(path)) as next_run:
            assert next_run.move_run(3600, 3600)  # which is not for the rows of the run before
        assert (committed_s(path), held_s(path)) == (kept_s, kept_s)


def test_a_database_of_an_older_release_is_read_beside_a_pending_file(commits, path, tmp_path, request):
    write_seconds(commits, 2)
    (old := tmp_path / "old").mkdir()
    shutil.copyfile(request.config.rootpath / "tests/release/13036ed/data/history.sqlite", old / path.name)
    before = recorded_sources(old / path.name)
    shutil.copy(pending_path(path), old)
    assert recorded_sources(old / path.name) == before != []


def test_a_row_that_lands_on_another_is_merged_at_once(store, commits, path):
    store.write(second(T0 + 5), [])
    write_seconds(commits, 6)
    assert (committed_s(path), pending_path(path).exists()) == (7, False)
    for _ in range(2):
        commits.write(Batch(second(T0 + 6)))
    assert (committed_s(path), pending_path(path).exists()) == (9, False)


def test_without_a_usable_pending_file_every_write_is_committed(commits, path):
    pending_path(path).mkdir()
    write_seconds(commits, 3)
    assert (committed_s(path), held_s(path)) == (3, 3)


def test_a_commit_that_fails_keeps_what_is_pending_and_stays_due(commits, path):
    write_seconds(commits, 3)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("CREATE TRIGGER refuse BEFORE UPDATE ON committed BEGIN SELECT RAISE(ABORT, 'no'); END")
        for attempt in (commits.commit, lambda: commits.write(Batch(second(T0 + 3)))):
            with pytest.raises(sqlite3.Error):
                attempt()
        assert (committed_s(path), held_s(path)) == (1, 3)
        other.execute("DROP TRIGGER refuse")
    commits.write(Batch(second(T0 + 3)))
    assert (committed_s(path), held_s(path)) == (4, 4)


def test_the_writer_commits_when_the_time_is_up_though_no_more_rows_come(tmp_path, path, monkeypatch, cleanup):
    monkeypatch.setattr(writer, "_GATHER_S", 0)
    monkeypatch.setattr(writer, "_RETRY_S", 0.01)
    monkeypatch.setattr(group_commit, "_COMMIT_S", 0.1)
    history = writer.HistoryWriter(DataFolder(tmp_path), "", 36_500, 100, Faults(""), WallClock())
    history.start()
    cleanup.callback(history.stop, 10)
    for t in range(2):
        history.add_rows("s", [row for _, row in second(T0 + t)])
        until(lambda: not history.status().queued_rows)
    until(lambda: committed_s(path) == 2 and not pending_path(path).exists())


def test_an_import_leaves_out_the_time_that_is_pending(commits, path, tmp_path):
    write_seconds(commits, 4)
    assert run_import(tmp_path, record(tmp_path / "card", T0 - NIGHT, 6), source="s") == 0
    commits.commit()
    assert read_span(path, "s", T0, T0 + 6, 6, True).merged.seconds.tolist() == [1] * 6


def test_group_commits_write_a_fraction_of_the_pages(tmp_path, random):
    """SQLite's log gets a copy of each page that a commit has changed."""
    noise, sizes = random.normal(-80, 3, 1024).astype(np.float32), []
    for max_bytes in (1 << 20, 0):
        with contextlib.closing(Store(path := tmp_path / f"{max_bytes}.sqlite")) as store:
            commits = GroupCommit(store, path, max_bytes, lambda: NO_LIMITS)
            for t in range(25):
                commits.write(Batch(second(T0 + t, noise, noise)))
            commits.commit()
            sizes.append(path.with_suffix(".sqlite-wal").stat().st_size)
    assert sizes[0] < sizes[1] / 3


def noisy_rows(random, first, count):
    noise = random.normal(-80, 3, 1024).astype(np.float32)
    return [row for t in range(first, first + count) for row in second(T0 + t, noise, noise)]


@pytest.mark.parametrize("is_by_age", [False, True])
def test_at_its_limit_the_history_writes_new_rows_into_the_pages_of_the_old(store, path, random, is_by_age):
    """Deleting in a transaction of its own would write each page twice."""
    store.write(noisy_rows(random, 0, 2000), [])
    size_bytes, rows = store.size_bytes(), noisy_rows(random, 2000, 40)
    limits = Limits(1, 10**9, T0 + 48) if is_by_age else Limits(1, round(size_bytes / 0.85), 0)
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    store.write_group(Batch(rows), 1, limits)
    assert store.size_bytes() <= size_bytes
    assert path.with_suffix(".sqlite-wal").stat().st_size < 1.8 * size_bytes * 40 / 2000
    assert read_span(path, "s", T0 + 2000, T0 + 2040, 160, False).merged.seconds.tolist() == [0.25] * 160
    assert read_span(path, "s", T0, T0 + 4, 16, False).resolution_s > 0.25


def test_a_damaged_page_among_the_oldest_rows_stops_no_group_commit(store, path, random):
    oldest = noisy_rows(random, 0, 2)
    store.write(oldest + noisy_rows(random, 2, 60), [])
    store.close()
    data = bytearray(path.read_bytes())
    page = data.index(oldest[0][1].max_cells) // 4096 * 4096
    data[page : page + 4096] = b"\xa5" * 4096
    path.write_bytes(data)
    with contextlib.closing(Store(path)) as next_run:
        next_run.write_group(Batch(noisy_rows(random, 62, 4)), 1, Limits(1, 10**9, T0 + 8))
        assert next_run.is_damaged
    assert read_span(path, "s", T0 + 62, T0 + 66, 4, False).merged.seconds.sum() == 4
