"""`hertzfall report` on a made-up week of one source, beside a plain scan of its one-second rows.

With a folder as its argument, it leaves the week and its report there.
"""

import contextlib
import datetime
import sqlite3
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.history import minutes
from hertzfall.server.history.ids import row_id
from hertzfall.server.history.notes import Note, Notes
from hertzfall.server.history.rows import CELLS, TIERS_S, cell_centres_hz, packed
from hertzfall.server.history.store import Store
from hertzfall.server.model.event import Event, SoundEvent

from .analyse import measure
from .common import HERTZFALL, table

START = (
    int(datetime.datetime(2026, 10, 21, 5, tzinfo=datetime.UTC).timestamp()) // 4096 * 4096
)  # the clocks change in it
WEEK_S, HOUR_S, OFFSET_DB = 7 * 86_400, 3600, 110.0
OUTAGE = (START + 50 * HOUR_S, START + 55 * HOUR_S)
MAX_S, MAX_MB, MAX_FILE_MB = 10, 500, 5
RANDOM = np.random.default_rng(7)


def spells() -> dict[float, list[tuple[float, float]]]:
    """When each sound is on: a pump at night, a fridge in cycles, the mains, and a whine in the evenings."""
    days = range(START, START + WEEK_S, 86_400)
    return {
        47.3: [(day + (17.5 + RANDOM.uniform(0, 1.5)) * HOUR_S, RANDOM.uniform(2, 4) * HOUR_S) for day in days],
        122.0: [(when, 900.0) for when in range(START, START + WEEK_S, 3100)],
        100.0: [(START, WEEK_S)],
        8000.0: [(day + 13 * HOUR_S, 2.5 * HOUR_S) for day in days[::2]],
    }


def sound_events(on: dict[float, list[tuple[float, float]]]) -> list[Event]:
    strays = zip(RANDOM.uniform(100, 4000, 20_000), RANDOM.uniform(START, START + WEEK_S, 20_000), strict=True)
    events: list[Event] = []
    for hz, start, seconds in [*((own, *each) for own in on for each in on[own]), *((*each, 4) for each in strays)]:
        for begins, ends in [(start, min(start + seconds, OUTAGE[0])), (max(start, OUTAGE[1]), start + seconds)]:
            line, hint = (
                {"frequency_hz": hz, "level_db": 30 - 5 * np.log10(hz / 47)},
                "probably 50 Hz mains" if hz == 100 else "",
            )
            figures = {
                "fundamental_hz": hz,
                "min_hz": hz,
                "max_hz": hz,
                "audibility_db": 9 - hz / 15 % 12,
                "pattern": None,
            }
            head = {"kind": "tone", "source": "bedroom", "unit": "dB SPL", "start": begins, "seen": ends, "end": ends}
            events += [SoundEvent(lines=[line], hint=hint, **line, **figures, **head)] if ends > begins else []
    head = {"kind": "alert", "source": "bedroom", "rule": "Pump", "unit": "dB SPL", "detail": "a tone from 45 to 49 Hz"}
    return events + [Event(start=at, seen=at + s, end=at + s, level_db=31, **head) for at, s in on[47.3]]


def write_week(folder: Path) -> None:
    """Every tier from one second up, which is a gigabyte."""
    times, on, hz = np.arange(START, START + WEEK_S), spells(), cell_centres_hz(48_000)
    daily_db = 7 * np.sin(2 * np.pi * (times - START) / 86_400)
    levels_db = -78 + daily_db + RANDOM.exponential(2.2, WEEK_S) * (1.2 + daily_db / 9)
    sounding = {each: np.zeros(WEEK_S, bool) for each in on}
    for each in on:
        for start, seconds in on[each]:
            sounding[each][int(start - START) : int(start - START + seconds)] = True
    with contextlib.closing(Store(folder / "history.sqlite")) as store:
        store.write([], sound_events(on))
    with contextlib.closing(sqlite3.connect(folder / "history.sqlite")) as connection, connection:
        connection.execute("INSERT INTO sources VALUES (1, 'bedroom')")
        for tier, length_s in list(enumerate(map(int, TIERS_S)))[1:]:
            blocks_db = levels_db[: WEEK_S // length_s * length_s].reshape(-1, length_s)
            means_db, highest_db = 10 * np.log10(np.mean(10 ** (blocks_db / 10), axis=1)), blocks_db.max(axis=1) + 2
            for i, at in enumerate(range(0, len(blocks_db) * length_s, length_s)):
                if length_s >= 64 or i == 0:
                    cells_db = means_db[i] - 8 * np.log10(hz) + RANDOM.normal(0, 8 / length_s**0.5, CELLS)
                    for each in (each for each in on if sounding[each][at]):
                        cells_db[abs(np.log(hz / each)) < 0.012] = -80 - 5 * np.log10(each / 47)
                    cells = packed(cells_db.astype(np.float32))
                if not OUTAGE[0] <= START + at < OUTAGE[1]:
                    head = row_id(1, tier, (START + at) // length_s), 48_000, OFFSET_DB, length_s
                    row = (*head, *[means_db[i]] * 3, highest_db[i], *cells, *cells)
                    connection.execute(f"INSERT INTO spectra VALUES (?{', ?' * 11})", row)
    for start, _ in on[47.3][:5:2]:
        Notes(DataFolder(folder)).add(Note(source="bedroom", time=start + 400, text="woke me"))


def add_minutes(folder: Path) -> None:
    with contextlib.closing(sqlite3.connect(folder / "history.sqlite")) as connection, connection:
        for when in range(START // 60 * 60, START + WEEK_S, 60):
            query = "SELECT laeq FROM spectra WHERE id >= ? AND id < ?"
            if levels_db := [db for (db,) in connection.execute(query, (row_id(1, 1, when), row_id(1, 1, when + 60)))]:
                mean_db = 10 * np.log10(np.mean(10 ** (np.array(levels_db) / 10)))
                spread = np.rint(100 * np.quantile(levels_db, minutes.QUANTILES)).astype("<i2").tobytes()
                row = when, OFFSET_DB, len(levels_db), mean_db, max(levels_db) + 2, when + 30, spread
                connection.execute("INSERT INTO minutes VALUES (?, 1, ?, ?, ?, ?, ?, ?, ?)", (*row, row[3]))


def plain_scan(folder: Path) -> float:
    begun = time.perf_counter()
    with contextlib.closing(sqlite3.connect(folder / "history.sqlite")) as connection:
        connection.execute("SELECT laeq FROM spectra WHERE id < ?", (row_id(1, 2, 0),)).fetchall()
    return time.perf_counter() - begun


def timed_report(name: str, folder: Path) -> list[object]:
    out = folder / "report.html"
    seconds, _, mb = measure(
        [*HERTZFALL, "report", "--data-dir", str(folder), "--zone", "Europe/Berlin", "-o", str(out)]
    )
    file_mb = out.stat().st_size / 1e6
    assert max(seconds / MAX_S, mb / MAX_MB, file_mb / MAX_FILE_MB) < 1, (seconds, mb, file_mb)
    return [name, seconds, mb, file_mb]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[1] if sys.argv[1:] else scratch)
        write_week(place)
        timed_report("to fill the cache of compiled code", place)
        rows = [timed_report("From seconds, as an older release left it", place)]
        add_minutes(place)
        rows.append(timed_report("From minutes", place))
        peer_s = plain_scan(place)
        table(["", "Seconds", "MB", "File, MB", "÷ scanning the seconds"], [[*row, row[1] / peer_s] for row in rows])
