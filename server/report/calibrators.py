"""Finds when a calibrator was on the microphone, so that the report can leave that out."""

import sqlite3

from ..common.spans import Spans, TimeSpan

_STANDARD_HZ, _STANDARD_DB = (250, 1000), (94, 104, 114, 124)  # what sound calibrators give
_SAME_HZ, _SAME_DB = 0.02, 1.0  # a share of the frequency; and the drift that a check is made to find
_USED_SAME_DB = 6.0  # a tone's mean level includes its start, and the time before the calibration was set
_LONGEST_S = 600.0
_MARGIN_S = 3.0
_AFTER_S = 6.0  # for so long the calibrator is still the background, and pulling it off is no loud event
_HANDLING_S = 10.0  # a loud event so near is the calibrator being fitted or pulled off
_EVENTS = "FROM events WHERE seen >= ? AND start <= ? AND source = ? AND json_extract(fields, '$.kind') = "
_USES = f"""
    SELECT start, seen, json_extract(fields, '$.level_db') {_EVENTS} 'condition'
        AND json_extract(fields, '$.condition') = 'calibrator'
"""
_LOUD_TONES = """
    SELECT start, seen, json_extract(fields, '$.frequency_hz'),
        json_extract(fields, '$.level_db') + (json_extract(fields, '$.unit') != 'dB SPL') * ?4 AS level_db
    FROM events WHERE seen >= ?1 AND start <= ?2 AND source = ?3 AND json_extract(fields, '$.kind') = 'tone'
        AND json_extract(fields, '$.pattern') IS NULL AND level_db > 50
"""


def calibrator_spans(
    connection: sqlite3.Connection, source: str, span: TimeSpan, recorded: TimeSpan | None, offset_db: float | None
) -> list[TimeSpan]:
    """It is the tone that the source was calibrated with, or a passing tone just like a calibrator's, as in a check."""
    around = span[0] - _LONGEST_S, span[1] + _LONGEST_S, source
    uses = connection.execute(_USES, around).fetchall()
    found = [(start, end) for start, end, _ in uses]
    passing_s = min(_LONGEST_S, 0.75 * (recorded[1] - recorded[0])) if recorded else 0.0
    for start, end, hz, level_db in connection.execute(_LOUD_TONES, (*around, offset_db or 0.0)):
        for used, _, used_db in uses:
            if start - _MARGIN_S <= used <= end + _MARGIN_S and abs(level_db - used_db) < _USED_SAME_DB:
                found.append((max(start, used - _LONGEST_S), min(end, used + _LONGEST_S)))
        if end - start < passing_s and _is_standard(hz, level_db):
            found.append((start, end))
    near = Spans((start - _HANDLING_S, end + _HANDLING_S) for start, end in found)
    for low, high in near.spans:
        found += connection.execute(
            f"SELECT start, seen {_EVENTS} 'loud' AND start >= ?1 AND seen <= ?2", (low, high, source)
        )
    joined = Spans(found, _HANDLING_S)
    return Spans((start - _MARGIN_S, end + _AFTER_S) for start, end in joined.spans).within(*span)


def _is_standard(hz: float, level_db: float) -> bool:
    is_at_frequency = any(abs(hz / each - 1) < _SAME_HZ for each in _STANDARD_HZ)
    return is_at_frequency and any(abs(level_db - each) < _SAME_DB for each in _STANDARD_DB)
