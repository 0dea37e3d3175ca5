"""Reads the levels of a long span without its spectra, as finely as they are still kept."""

import bisect
import math
import sqlite3
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzfall.dsp.core.arrays import Doubles

from .ids import SLOT_BITS, row_id, series_id, split_id
from .minutes import MINUTE_S, QUANTILES
from .older import FIRST_WITH_CONDITIONS
from .rows import MEAN_TIER, TIERS_S

_MAX_ROWS = 700_000  # a week of seconds
_READ_AT_ONCE = 5000
_FIRST_WITH_MINUTES = 3  # the file's version
_WITHIN_MINUTES = 2  # the coarsest tier whose rows never straddle two minutes
_LCEQ, _START, _END = 5, 6, 7  # columns, in the order of `Levels`


class Levels(NamedTuple):
    """Whole minutes and rows of the record, in dBFS and in order of time."""

    times: Doubles  # of a row's middle, and of a minute's LAFmax
    offsets_db: Doubles  # NaN where there was no calibration
    seconds: Doubles
    laeq: Doubles
    lafmax: Doubles
    lceq: Doubles  # NaN where it is no longer known
    starts: Doubles
    ends: Doubles
    minutes: Doubles  # for a minute, its index in `quantiles`; for a row, -1
    quantiles: NDArray[np.int16]  # (minutes, QUANTILES) of the quarter seconds' LAeq, in 0.01 dB
    step_s: float  # the longest time that a level behind a percentile is the LAeq of


def recorded_span(connection: sqlite3.Connection, source: int, until: float) -> tuple[float, float] | None:
    """A coarse row counts only for a time that no finer one reaches."""
    first, last = math.inf, -math.inf
    for tier, length_s in enumerate(TIERS_S):
        bounds = row_id(source, tier, 0), row_id(source, tier, int(until // length_s))
        low, high = (_first_slot(connection, bounds, order) for order in ("ASC", "DESC"))
        if low is not None and high is not None:
            first = low * length_s if (low + 1) * length_s <= first else first
            last = (high + 1) * length_s if high * length_s >= last else last
    return (first, last) if first < last else None


def _first_slot(connection: sqlite3.Connection, bounds: tuple[int, int], order: str = "ASC") -> int | None:
    query = f"SELECT id FROM spectra WHERE id >= ? AND id < ? ORDER BY id {order} LIMIT 1"
    found = connection.execute(query, bounds).fetchone()
    return split_id(found[0])[2] if found else None


def read_levels(
    connection: sqlite3.Connection, source: int, start: float, end: float, cuts: Iterable[float] = ()
) -> Levels:
    """A minute in which one of the `cuts` falls is read from its rows, if those are still there."""
    minutes, quantiles = _minutes(connection, source, start, end)
    fine_from = _fine_from(connection, source)
    is_whole = ~np.isin(minutes[:, _START] // MINUTE_S, np.fromiter(cuts, float) // MINUTE_S) | (
        minutes[:, _START] < fine_from
    )
    minutes, quantiles = minutes[is_whole], quantiles[is_whole]
    for minute in np.flatnonzero(np.isnan(minutes[:, _LCEQ]) & (minutes[:, _START] >= fine_from)):
        minutes[minute, _LCEQ] = _lceq_of_rows(connection, source, minutes[minute, _START])
    lows, highs = np.append(start, minutes[:, _END]), np.append(minutes[:, _START], end)
    gaps = list(zip(lows[highs > lows].tolist(), highs[highs > lows].tolist(), strict=True))
    stored_s = sum(_stored_s(connection, source, *gap) for gap in gaps)
    tier = min(len(TIERS_S) - 1, bisect.bisect_left(TIERS_S, stored_s / _MAX_ROWS))
    parts, steps_s = [minutes], [TIERS_S[0] if len(minutes) else 0.0]
    for rows, step_s in (part for gap in gaps for part in _rows(connection, source, tier, *gap)):
        parts.append(rows)
        steps_s.append(step_s)
    order = np.argsort(np.concatenate([part[:, 0] for part in parts]), kind="stable")
    times, offsets_db, seconds, laeq, lafmax, lceq, starts, ends = (
        np.concatenate([part[:, i] for part in parts])[order] for i in range(_END + 1)
    )
    indices = np.where(order < len(minutes), order, -1.0)
    return Levels(times, offsets_db, seconds, laeq, lafmax, lceq, starts, ends, indices, quantiles, max(steps_s))


def calibrated_at(
    connection: sqlite3.Connection, source: int, start: float, end: float, offset_db: float | None
) -> float:
    """Return when that calibration began within a span, or the span's start if its seconds are no longer there."""
    query = f"SELECT min(id) & {(1 << SLOT_BITS) - 1} FROM spectra WHERE id >= ? AND id < ? AND offset_db IS ?"
    bounds = row_id(source, MEAN_TIER, int(start)), row_id(source, MEAN_TIER, math.ceil(end))
    return float(connection.execute(query, (*bounds, offset_db)).fetchone()[0] or start)


def _minutes(
    connection: sqlite3.Connection, source: int, start: float, end: float
) -> tuple[Doubles, NDArray[np.int16]]:
    """Return the figures of each whole minute, in the order of `Levels`, and their quantiles."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    lceq = "lceq" if version >= FIRST_WITH_CONDITIONS else "NULL"
    query = (
        f"SELECT loudest_time, offset_db, seconds, laeq, lafmax, {lceq}, time, time + {MINUTE_S}, quantiles"
        " FROM minutes WHERE time >= ? AND time <= ? AND source = ? ORDER BY time"
    )
    figures, quantiles = [np.zeros((0, _END + 1))], bytearray()
    if version >= _FIRST_WITH_MINUTES:
        found = connection.execute(query, (start, end - MINUTE_S, source))
        while rows := found.fetchmany(_READ_AT_ONCE):
            figures.append(np.array([row[:-1] for row in rows], float))
            quantiles += b"".join(row[-1] for row in rows)
    return np.concatenate(figures), np.frombuffer(quantiles, "<i2").reshape(-1, QUANTILES.size)


def _fine_from(connection: sqlite3.Connection, source: int) -> float:
    """Return the time from which there are rows that fit into minutes."""
    first = math.inf
    for tier in range(_WITHIN_MINUTES + 1):
        slot = _first_slot(connection, (row_id(source, tier, 0), row_id(source, tier + 1, 0)))
        if slot is not None:
            time = slot * TIERS_S[tier]
            # Unless earlier rows were pruned, the first minute has all of its own.
            first = min(first, time if _pruned_until(connection, source, tier) else time - MINUTE_S)
    return first


def _pruned_until(connection: sqlite3.Connection, source: int, tier: int) -> float:
    found = connection.execute("SELECT pruned_before FROM series WHERE id = ?", (series_id(source, tier),))
    return float((found.fetchone() or [0])[0] * TIERS_S[tier])


def _lceq_of_rows(connection: sqlite3.Connection, source: int, minute_start: float) -> float:
    """For a minute that was stored without its own."""
    slots = (round(time / TIERS_S[_WITHIN_MINUTES]) for time in (minute_start, minute_start + MINUTE_S))
    query = "SELECT seconds, lceq FROM spectra WHERE id >= ? AND id < ?"
    rows = connection.execute(query, [row_id(source, _WITHIN_MINUTES, slot) for slot in slots]).fetchall()
    energy, total_s = sum(seconds * 10 ** (db / 10) for seconds, db in rows), sum(seconds for seconds, _ in rows)
    return 10 * math.log10(energy / total_s) if total_s else math.nan


def _stored_s(connection: sqlite3.Connection, source: int, start: float, end: float) -> float:
    """Roughly. A week in which the service was off must not make the rest coarse."""
    tier, length_s = len(TIERS_S) - 2, TIERS_S[-2]
    bounds = row_id(source, tier, int(start // length_s)), row_id(source, tier, math.ceil(end / length_s))
    (seconds,) = connection.execute("SELECT total(seconds) FROM spectra WHERE id >= ? AND id < ?", bounds).fetchone()
    return float(min(seconds, end - start))


def _rows(
    connection: sqlite3.Connection, source: int, finest: int, start: float, end: float
) -> Iterator[tuple[Doubles, float]]:
    """Yield the rows of one tier, and for the time before its first, those of the next, each with their length."""
    query = (
        f"SELECT id & {(1 << SLOT_BITS) - 1}, coalesce(offset_db, 1e9), seconds, laeq, lafmax, lceq"
        " FROM spectra WHERE id >= ? AND id < ?"
    )
    until, pruned_until = end, 0.0
    for tier in range(finest, len(TIERS_S)):
        length_s = TIERS_S[tier]
        # A row that straddles the start of the finer ones holds nothing more than they do, unless they were pruned.
        stop = math.ceil(until / length_s) if until <= pruned_until and until < end else int(until // length_s)
        bounds = row_id(source, tier, math.ceil(start / length_s)), row_id(source, tier, stop)
        rows = np.fromiter(connection.execute(query, bounds), np.dtype((float, 6)))
        if len(rows):
            begins, lengths_s = rows[:, 0] * length_s, np.minimum(length_s, until - rows[:, 0] * length_s)
            offsets_db, seconds = np.where(rows[:, 1] == 1e9, np.nan, rows[:, 1]), rows[:, 2] * lengths_s / length_s
            yield (
                np.column_stack([begins + lengths_s / 2, offsets_db, seconds, rows[:, 3:], begins, begins + lengths_s]),
                length_s,
            )
            until, pruned_until = float(begins[0]), _pruned_until(connection, source, tier)
        if until <= start:
            return
