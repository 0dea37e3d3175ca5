"""Gathers a span's events into the sounds that keep coming back."""

import sqlite3
from typing import NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Doubles

from ..common.spans import TimeSpan
from ..history.sound_names import SAME_SOUND
from .contents import RecurringSound
from .levels import LevelRecord

MAX_SOUNDS = 12
_MAX_TRIED = 300
_AROUND, _STANDS_OUT = 10, 5
PAUSE_S = 10.0  # a shorter one does not make another time
_MIN_SHARE = 0.001  # of the span, for which a sound must last
_EVENTS = """
    SELECT max(start, ?1), min(seen, ?2),
        json_extract(fields, '$.frequency_hz'), json_extract(fields, '$.fundamental_hz'),
        json_extract(fields, '$.level_db'), json_extract(fields, '$.audibility_db'),
        json_extract(fields, '$.unit') = 'dB SPL', json_extract(fields, '$.hint'), json_extract(fields, '$.cause')
    FROM events WHERE seen > ?1 AND start < ?2 AND source = ?3 AND json_extract(fields, '$.kind') = 'tone'
        AND coalesce(json_extract(fields, '$.sound_id'), id) = id AND json_extract(fields, '$.frequency_hz') > 0
    ORDER BY start
"""


class _Events(NamedTuple):
    starts: Doubles
    ends: Doubles
    frequencies_hz: Doubles
    fundamentals_hz: Doubles  # NaN, like the audibility, in the first format
    levels_db: Doubles
    audibilities_db: Doubles
    are_spl: Doubles


class Found(NamedTuple):
    sound: RecurringSound
    starts: Doubles  # of the times for which it sounded, which do not overlap
    ends: Doubles


def find_sounds(
    connection: sqlite3.Connection, source: str, span: TimeSpan, hour_edges: Doubles, record: LevelRecord
) -> tuple[list[Found], int]:
    """Return them, the longest first, and how many events are of none of them. The inaudible are dropped first."""
    rows = [
        (*part, *row[2:])
        for row in connection.execute(_EVENTS, (*span, source))
        for part in (record.left_out.without(row[0], row[1]) if record.left_out.within(row[0], row[1]) else [row[:2]])
    ]
    rows.sort(key=lambda row: row[0])
    events = _Events(*np.array([row[:-2] for row in rows], float).reshape(-1, len(_Events._fields)).T)
    events.levels_db[:] += record.event_gains_db(events.starts, events.are_spl > 0)
    lengths_s = np.maximum(events.ends - events.starts, 1e-3)
    # The lengths in each narrow band, so that a sound of many short events is tried before one long stray.
    bands = np.rint(np.log(events.frequencies_hz) / SAME_SOUND).astype(int)
    bands -= bands.min(initial=0)  # under 1 Hz they would be negative
    left = np.ones(len(rows), bool)
    found: list[tuple[Found, int]] = []
    totals_s = np.bincount(bands + _AROUND, lengths_s, bands.max(initial=0) + 2 * _AROUND + 1)
    for _ in range(_MAX_TRIED):
        if not left.any():
            break
        band = np.bincount(bands, lengths_s * left).argmax()
        seed = int((lengths_s * (left & (bands == band))).argmax())
        own = left & (
            (abs(events.frequencies_hz / events.frequencies_hz[seed] - 1) < SAME_SOUND)
            | (abs(events.fundamentals_hz / events.fundamentals_hz[seed] - 1) < SAME_SOUND)
        )
        left &= ~own
        sides = band, band + _AROUND + 1
        if lengths_s[own].sum() < _STANDS_OUT * max(np.median(totals_s[at:][:_AROUND]) for at in sides):
            continue  # passing sounds, such as music, fill every band a little
        found.append(
            (
                _gathered(_Events(*(each[own] for each in events)), rows[seed][-2] or "", rows[seed][-1], hour_edges),
                int(own.sum()),
            )
        )
    found.sort(key=lambda each: ((each[0].sound.audibility_db or 0) < 0, -each[0].sound.total_s))
    min_s = _MIN_SHARE * (span[1] - span[0])
    lasting = [(each, count) for each, count in found if each.sound.total_s >= min_s or each.sound.times > 2]
    listed = sorted(lasting[:MAX_SOUNDS], key=lambda each: -each[0].sound.total_s)
    return [each for each, _ in listed], len(rows) - sum(count for _, count in listed)


def _gathered(events: _Events, hint: str, cause: str | None, hour_edges: Doubles) -> Found:
    reached = np.maximum.accumulate(events.ends)
    starts = np.maximum(events.starts, np.r_[0, reached[:-1]])
    ends = np.maximum(reached, starts)
    totals_s = np.cumsum(ends - starts)
    so_far_s = np.interp(hour_edges, np.c_[starts, ends].ravel(), np.c_[totals_s - (ends - starts), totals_s].ravel())
    weights = np.maximum(events.ends - events.starts, 1e-3)
    hz = float(np.quantile(events.frequencies_hz, 0.5, weights=weights, method="inverted_cdf"))
    near = abs(events.frequencies_hz / hz - 1) < 2 * SAME_SOUND
    low_hz, high_hz = np.quantile(
        events.frequencies_hz[near], [0.02, 0.98], weights=weights[near], method="inverted_cdf"
    )
    fundamental_hz = float(events.fundamentals_hz[weights.argmax()])
    known = np.isfinite(events.audibilities_db)
    audibility_db = np.average(events.audibilities_db[known], weights=weights[known]) if known.any() else None
    sound = RecurringSound(
        frequency_hz=hz,
        fundamental_hz=None if np.isnan(fundamental_hz) else fundamental_hz,
        cause=cause,
        min_hz=low_hz,
        max_hz=high_hz,
        level_db=round(10 * np.log10(np.average(10 ** (events.levels_db / 10), weights=weights)), 1),
        audibility_db=None if audibility_db is None else round(audibility_db, 1),
        hint=hint,
        times=1 + int(np.sum(starts[1:] - ends[:-1] > PAUSE_S)),
        total_s=round(totals_s[-1], 1),
        hours_s=np.diff(so_far_s).round(1).tolist(),
    )
    return Found(sound, starts, ends)
