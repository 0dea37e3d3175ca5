"""Rates a recurring sound: its own level (ISO 1996-2), its tonal penalty, its margin (BS 4142), and its rhythm."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from ..common.spans import Spans, TimeSpan
from .contents import RecurringSound, Rhythm
from .events import Loud
from .levels import LevelRecord
from .sounds import PAUSE_S, Found

_PENALTY_STEPS_DB = (0, 2, 4, 6, 9, 12)  # of audibility; each one that is exceeded adds a decibel
_MIN_RISE_DB = 3.0
_EDGE_S = 1.5  # so far may a sound's start or end be from where it was logged
_LOUD_LEAD_S, _LOUD_TAIL_S = 0.25, 1.0
_NEAR_S = 3600.0  # the background of a sound at night is not the day's traffic
_MIN_MEASURED_S = 2.0
_NEARLY_ALL = 0.9
_MIN_CYCLES = 2
_REGULAR = 0.25  # three quarters of the cycles are within this share of the usual one


def tonal_penalty_db(audibility_db: float) -> int:
    return bisect.bisect_left(_PENALTY_STEPS_DB, audibility_db)


def own_level_db(on_db: float, off_db: float) -> float | None:
    """Return None if the two are too near for the difference to mean anything."""
    if on_db - off_db <= _MIN_RISE_DB:
        return None
    return 10 * math.log10(10 ** (on_db / 10) - 10 ** (off_db / 10))


def spells(found: Found) -> Spans:
    return Spans(zip(found.starts.tolist(), found.ends.tolist(), strict=True), PAUSE_S)


def loud_spans(loud: Loud) -> Spans:
    return Spans(zip((loud.starts - _LOUD_LEAD_S).tolist(), (loud.ends + _LOUD_TAIL_S).tolist(), strict=True))


def rated(found: Found, record: LevelRecord, loud: Spans, span: TimeSpan) -> RecurringSound:
    """`record` must be cut finely at the edges of the sound and of the loud events."""
    sound, on = found.sound, spells(found)
    is_calm = ~record.touches(loud)
    is_on = record.lies_in(_widened(on.spans, -_EDGE_S))
    is_off = ~record.touches(_widened(on.spans, _EDGE_S)) & record.touches(_widened(on.spans, _NEAR_S))
    on_db, off_db = (record.laeq_of(is_calm & each, _MIN_MEASURED_S) for each in (is_on, is_off))
    background_db = None if off_db is None else record.l90_of(np.flatnonzero(is_calm & is_off))
    own_db = None if on_db is None or off_db is None else own_level_db(on_db, off_db)
    penalty_db = None if sound.audibility_db is None else tonal_penalty_db(sound.audibility_db)
    margin_db = None if own_db is None or background_db is None else own_db + (penalty_db or 0) - background_db
    levels = {
        "on_db": on_db,
        "off_db": off_db,
        "own_db": own_db,
        "background_db": background_db,
        "margin_db": margin_db,
    }
    figures = {name: None if db is None else round(db, 1) for name, db in levels.items()}
    during_loud = sum(loud.overlap_s(*spell) for spell in on.spans) > _NEARLY_ALL * on.overlap_s(*span)
    others = {"penalty_db": penalty_db, "during_loud": during_loud, "rhythm": rhythm(on.spans, span)}
    return sound.model_copy(update={**figures, **others})


def rhythm(on: Sequence[TimeSpan], span: TimeSpan) -> Rhythm | None:
    """Return None unless it keeps to one. A spell that the report's own start or end cuts short is not used."""
    whole = np.array([each for each in on if each[0] > span[0] + PAUSE_S]).reshape(-1, 2)
    periods_s, lengths_s = np.diff(whole[:, 0]), np.diff(whole[whole[:, 1] < span[1] - PAUSE_S]).ravel()
    if periods_s.size < _MIN_CYCLES:
        return None
    period_s, on_s = float(np.median(periods_s)), float(np.median(lengths_s))
    spreads = np.quantile(abs(periods_s / period_s - 1), 0.75), np.quantile(abs(lengths_s - on_s), 0.75) / max(on_s, 4)
    return Rhythm(on_s=round(on_s, 1), period_s=round(period_s, 1)) if max(spreads) < _REGULAR else None


def _widened(spans: Sequence[TimeSpan], by_s: float) -> Spans:
    return Spans((start - by_s, end + by_s) for start, end in spans if end - start > -2 * by_s)


def fine_cuts(sounds: Sequence[Found], loud: Spans) -> list[float]:
    """Return the times at which `rated` needs more than whole minutes."""
    edges = [edge for each in sounds for spell in spells(each).spans for edge in spell]
    return [
        *(edge + by_s for edge in edges for by_s in (-_EDGE_S, _EDGE_S)),
        *(edge for each in loud.spans for edge in each),
    ]
