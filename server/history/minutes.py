"""Each minute's levels and their spread. They outlast the fine rows, so an old hour still has its L90."""

import sqlite3
from collections.abc import Iterable

import numpy as np

from .ids import SLOT_BITS, row_id, series_id
from .rows import TIERS_S

MINUTE_S = 60
QUANTILES = (np.arange(30) + 0.5) / 30
SCHEMA = """
    CREATE TABLE minutes (
        time REAL, source INTEGER, offset_db REAL, seconds REAL, laeq REAL, lafmax REAL, loudest_time REAL,
        quantiles BLOB, -- of the quarter seconds' LAeq, as little-endian int16 in 0.01 dB
        PRIMARY KEY (time, source)
    ) WITHOUT ROWID
"""
_SLOTS = round(MINUTE_S / TIERS_S[0])


class Minutes:
    """A minute that a kill leaves without its row is read from the fine rows instead."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._filling: dict[int, int] = {}  # for each source

    def note(self, quarters: Iterable[tuple[int, int]]) -> None:
        """Take the source and the slot of each of the finest rows that have just been written."""
        for source, slot in quarters:
            minute = self._filling.setdefault(source, slot // _SLOTS)
            if minute != slot // _SLOTS:
                self.build(source, minute)
                self._filling[source] = slot // _SLOTS

    def rebuild(self, source: int, first_slot: int, last_slot: int) -> None:
        """The finest rows of that span have come or gone."""
        self._filling.pop(source, None)
        for minute in range(first_slot // _SLOTS, last_slot // _SLOTS + 1):
            self.build(source, minute)

    def build(self, source: int, minute: int) -> None:
        """Make its row from the finest rows, unless those have been pruned."""
        execute, first = self._connection.execute, minute * _SLOTS
        rows = execute(
            f"SELECT id & {(1 << SLOT_BITS) - 1}, offset_db, seconds, laeq, lafmax, lceq FROM spectra"
            " WHERE id >= ? AND id < ?",
            (row_id(source, 0, first), row_id(source, 0, first + _SLOTS)),
        ).fetchall()
        pruned = execute("SELECT 1 FROM series WHERE id = ? AND pruned_before > ?", (series_id(source, 0), first))
        if pruned.fetchone():
            return
        if not rows:
            execute("DELETE FROM minutes WHERE time = ? AND source = ?", (minute * MINUTE_S, source))
            return
        slots, offsets_db, seconds, laeq, lafmax, lceq = np.array(rows, float).T
        shifts_db = np.nan_to_num(offsets_db - offsets_db[-1])  # a calibration within the minute
        laeq, lafmax, lceq = laeq + shifts_db, lafmax + shifts_db, lceq + shifts_db
        mean_db, c_mean_db = 10 * np.log10(np.average(10 ** (np.array([laeq, lceq]) / 10), axis=1, weights=seconds))
        quantiles = np.rint(100 * np.quantile(laeq, QUANTILES)).astype("<i2").tobytes()
        figures = seconds.sum(), mean_db, lafmax.max(), slots[lafmax.argmax()] * TIERS_S[0]
        execute(
            "INSERT OR REPLACE INTO minutes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (minute * MINUTE_S, source, rows[-1][1], *map(float, figures), quantiles, float(c_mean_db)),
        )
