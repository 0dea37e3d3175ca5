"""The pending file: an append-only log of the writes that the database has yet to commit.

Each write is a line of JSON in a gzip member of its own, whose checksum shows where a kill or a power cut tore the
file. Each file has the next number, and the database holds the last one that it has committed, so none counts twice.
"""

import base64
import contextlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..model.event import Event, stored_event
from .rows import StoredRow
from .usual import UsualSample

SCHEMA = "CREATE TABLE committed (number INTEGER NOT NULL); INSERT INTO committed VALUES (0)"
_GZIP = 31  # zlib's `wbits`


class Batch(NamedTuple):
    """Each row and sample comes with the name of its source."""

    rows: Sequence[tuple[str, StoredRow]] = ()
    events: Sequence[Event] = ()
    usual: Sequence[tuple[str, UsualSample]] = ()
    removed: Sequence[str] = ()  # the ids of events that are to go, be they stored or in this batch

    def followed_by(self, later: "Batch") -> "Batch":
        """Of each event, only the latest state is kept."""
        events = {event.id: event for event in (*self.events, *later.events)}
        rows, usual = [*self.rows, *later.rows], [*self.usual, *later.usual]
        return Batch(rows, list(events.values()), usual, [*self.removed, *later.removed])


def pending_path(database: Path) -> Path:
    return database.with_suffix(".pending")


def committed_number(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT number FROM committed").fetchone()[0])


def encode(number: int, batch: Batch) -> bytes:
    """Return it as a line for the file of that number."""
    record = [number, batch.rows, [event.model_dump() for event in batch.events], batch.usual, batch.removed]
    line = json.dumps(record, separators=(",", ":"), default=lambda blob: base64.b64encode(blob).decode()) + "\n"
    return line.encode()


def append(path: Path, line: bytes, is_first: bool) -> None:
    with path.open("wb" if is_first else "ab") as file:
        file.write(zlib.compress(line, 1, _GZIP))


def read_pending(database: Path) -> tuple[int, Batch]:
    """Return the file's number, or 0 if there is none, and its writes as far as they are whole."""
    number, rows, usual, removed = 0, [], [], []
    events: dict[str, dict[str, Any]] = {}
    for number, new_rows, new_events, new_usual, new_removed in _records(pending_path(database)):  # noqa: B007
        rows += [(name, _decoded_row(StoredRow(*row))) for name, row in new_rows]
        events |= {fields["id"]: fields for fields in new_events}
        usual += [(name, _decoded_sample(UsualSample(*sample))) for name, sample in new_usual]
        removed += new_removed
    return number, Batch(rows, list(map(stored_event, events.values())), usual, removed)


def _records(path: Path) -> Iterator[Any]:
    with contextlib.suppress(OSError, zlib.error):
        rest = path.read_bytes()
        while rest:
            member = zlib.decompressobj(_GZIP)
            line = member.decompress(rest)
            if not member.eof:
                return
            yield json.loads(line)
            rest = member.unused_data


def _decoded_row(row: StoredRow) -> StoredRow:
    mean_cells = row.mean_cells and base64.b64decode(row.mean_cells)
    return row._replace(max_cells=base64.b64decode(row.max_cells), mean_cells=mean_cells)


def _decoded_sample(sample: UsualSample) -> UsualSample:
    envelope_db = sample.envelope_db and base64.b64decode(sample.envelope_db)
    return sample._replace(levels_db=base64.b64decode(sample.levels_db), envelope_db=envelope_db)
