"""Which sources the history holds, and from when to when."""

import sqlite3
import time
from pathlib import Path

from pydantic import BaseModel, Field

from .levels import recorded_span
from .reading import snapshot

MAX_LISTED_SOURCES = 1000
_LAST_TIME = 1e10


class RecordedSource(BaseModel):
    source: str
    start: float = Field(description="When its first row begins.")
    end: float = Field(description="When its last row ends.")


def source_span(connection: sqlite3.Connection, source: int) -> tuple[float, float] | None:
    """What a wrong clock has put in the future counts only if there is nothing else."""
    return recorded_span(connection, source, time.time() + 86_400) or recorded_span(connection, source, _LAST_TIME)


def recorded_sources(path: Path, name: str | None = None) -> list[RecordedSource]:
    """Return those that have rows, or only the named one. The one that ends last comes first."""
    query = f"SELECT name, id FROM sources WHERE ?1 IS NULL OR name = ?1 ORDER BY id DESC LIMIT {MAX_LISTED_SOURCES}"
    with snapshot(path) as connection:
        spans = {each: source_span(connection, number) for each, number in connection.execute(query, (name,))}
    found = [RecordedSource(source=each, start=span[0], end=span[1]) for each, span in spans.items() if span]
    return sorted(found, key=lambda each: -each.end)
