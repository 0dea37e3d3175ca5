"""A made-up record, written straight into a history so that a week takes seconds."""

import contextlib
import sqlite3

import numpy as np

from hertzfall.server.history.ids import row_id
from hertzfall.server.history.rows import TIERS_S, packed
from hertzfall.server.history.store import Store
from hertzfall.server.model.event import SoundEvent

from .history import spectrum


def write_levels(path, start, levels_db, step_s=64, offset_db=None, name="s"):
    """Store a row for each level that is not NaN, as a history has them once its finer rows are pruned."""
    Store(path).close()
    tier, cells = TIERS_S.index(step_s), packed(spectrum())
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("INSERT OR IGNORE INTO sources (name) VALUES (?)", (name,))
        (source,) = connection.execute("SELECT id FROM sources WHERE name = ?", (name,)).fetchone()
        rows = (
            (row_id(source, tier, start // step_s + i), offset_db, step_s, db, db, db, db + 3, *cells, *cells)
            for i, db in enumerate(np.asarray(levels_db, float).tolist())
            if not np.isnan(db)
        )
        connection.executemany("INSERT INTO spectra VALUES (?, 48000, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def sound(hz, start, seconds, level_db=-50, hint="", fundamental_hz=None, name="s"):
    line, identifier = {"frequency_hz": hz, "level_db": level_db}, f"{hz}-{start}"
    figures = {"fundamental_hz": fundamental_hz or hz, "min_hz": hz, "max_hz": hz, "audibility_db": 8, "pattern": None}
    times = {"start": start, "seen": start + seconds, "end": start + seconds}
    return SoundEvent(
        id=identifier,
        sound_id=identifier,
        kind="tone",
        source=name,
        lines=[line],
        hint=hint,
        **line,
        **figures,
        **times,
    )


def write_events(path, events):
    with contextlib.closing(Store(path)) as store:
        store.write([], events)
