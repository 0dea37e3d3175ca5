"""Shows a reader the pending writes as if they were committed, through temporary views that hide the tables.

SQLite takes a range of ids through such a view to the index. It does not do so for `min(id)` or `max(id)`, and does
for `ORDER BY id` only if `id` itself is selected.
"""

import sqlite3
from collections.abc import Iterable, Sequence

from .events import event_values
from .ids import row_id
from .pending import Batch, committed_number
from .rows import FANOUT, MEAN_TIER
from .spectra import stored_values

_FIRST_ROWID = 1 << 50  # of the pending events, beyond any stored one's


def overlay(connection: sqlite3.Connection, number: int, batch: Batch) -> None:
    """Take a pending file that was read before this transaction began. If it is committed by now, it is left out."""
    if not number or not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'committed'").fetchone():
        return
    if number <= committed_number(connection):
        return
    sources = dict(connection.execute("SELECT name, id FROM sources"))
    rows = [(sources[name], row) for name, row in batch.rows if name in sources]
    parents = {row_id(source, row.tier + 1, row.slot // FANOUT) for source, row in rows if row.tier == MEAN_TIER}
    spectra = [(row_id(source, row.tier, row.slot), *stored_values(row)) for source, row in rows]
    events = [event_values(event) for event in batch.events if event.id not in batch.removed]
    _extend(connection, "spectra", spectra)
    _extend(connection, "unbuilt", zip(parents), hidden=list(parents))
    _extend(
        connection,
        "events",
        [(rowid, *values) for rowid, values in enumerate(events, _FIRST_ROWID)],
        hidden=[*(event.id for event in batch.events), *batch.removed],
        columns="rowid AS rowid, *",
    )
    _extend(connection, "usual", [(sample.time, name, *sample[1:]) for name, sample in batch.usual])


def _extend(
    connection: sqlite3.Connection,
    table: str,
    rows: Iterable[Sequence[object]],
    hidden: Sequence[int | str] = (),
    columns: str = "*",
) -> None:
    """Show the table with these rows added, and without the stored ones whose ids are `hidden`."""
    stored, pending = f"SELECT {columns} FROM main.{table}", f"pending_{table}"
    connection.execute(f"CREATE TEMP TABLE {pending} AS {stored} LIMIT 0")
    width = len(connection.execute(f"SELECT * FROM {pending}").description)
    connection.executemany(f"INSERT INTO {pending} VALUES ({', '.join('?' * width)})", rows)
    if hidden:
        connection.execute(f"CREATE TEMP TABLE hidden_{table} (id PRIMARY KEY)")
        connection.executemany(f"INSERT OR IGNORE INTO hidden_{table} VALUES (?)", zip(hidden))
        stored += f" WHERE id NOT IN hidden_{table}"
    connection.execute(f"CREATE TEMP VIEW {table} AS {stored} UNION ALL SELECT * FROM {pending}")
