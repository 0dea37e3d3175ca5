"""Reads the measuring conditions of a span."""

import sqlite3
from typing import NamedTuple

_QUERY = """
    SELECT json_extract(fields, '$.condition'), max(start, ?1), min(seen, ?2), json_extract(fields, '$.detail')
    FROM events WHERE seen > ?1 AND start < ?2 AND source = ?3 AND json_extract(fields, '$.kind') = 'condition'
        AND json_extract(fields, '$.condition') != 'calibrator'
    ORDER BY start
"""


class ConditionSpan(NamedTuple):
    condition: str
    start: float
    end: float
    detail: str


def row_remark(condition: str, detail: str) -> str:
    """For a table. It is empty for a microphone's correction, which makes the levels no less true."""
    return {"overload": "overload", "prefilter": f"filter {detail}"}.get(condition, "")


def read_conditions(connection: sqlite3.Connection, source: str, start: float, end: float) -> list[ConditionSpan]:
    """Return the overloads and filters, cut to the span, oldest first."""
    return list(map(ConditionSpan._make, connection.execute(_QUERY, (start, end, source))))
