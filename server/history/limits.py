"""The limits by which the service last pruned the history. It notes them there, so that an import can warn of them."""

import sqlite3
from typing import NamedTuple

from ..common.database import transaction

SCHEMA = "CREATE TABLE limits (days REAL, max_bytes INTEGER, expired_before REAL)"
_MIN_CHANGE_S = 3600  # so that the passing of time costs one write an hour


class Limits(NamedTuple):
    days: float
    max_bytes: int
    expired_before: float


def read_limits(connection: sqlite3.Connection) -> Limits | None:
    row = connection.execute("SELECT days, max_bytes, expired_before FROM limits").fetchone()
    return Limits(*row) if row else None


def write_limits(connection: sqlite3.Connection, limits: Limits) -> None:
    old = read_limits(connection)
    is_same = old is not None and (old.days, old.max_bytes) == (limits.days, limits.max_bytes)
    if old is None or not is_same or abs(old.expired_before - limits.expired_before) > _MIN_CHANGE_S:
        with transaction(connection):
            connection.execute("DELETE FROM limits")
            connection.execute("INSERT INTO limits VALUES (?, ?, ?)", limits)
