"""Numbers as people type them: `1k`, `440 Hz`, `75%`, `-1h`, `0,5`."""

import re
from collections.abc import Mapping
from decimal import Decimal

from .errors import shown

Units = Mapping[str, float]

PLAIN: Units = {}
HERTZ: Units = {"hz": 1, "k": 1000, "khz": 1000}
DECIBELS: Units = dict.fromkeys(("db", "dbfs", "dbspl"), 1)
POINTS: Units = {"k": 1024, "m": 1024**2}
SHARE: Units = {"%": 0.01}
MEGABYTES: Units = {"m": 1, "mb": 1, "g": 1000, "gb": 1000, "tb": 1_000_000}
DAYS: Units = {"d": 1, "day": 1, "days": 1, "w": 7, "week": 7, "weeks": 7}
SECONDS: Units = {
    "ms": 0.001,
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
    **{name: 86_400 * days for name, days in DAYS.items()},
}

_LONGEST = 64
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,3})?)\s*([a-z% ]*)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TYPESET = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " "}


def quantity(text: str, units: Units) -> float | None:
    """Return None if the text is no number in those units. Raise ValueError if it could be two."""
    match = _QUANTITY.fullmatch(text.translate(_TYPESET).strip().lower()) if len(text) <= _LONGEST else None
    if match is None:
        return None
    number, unit = match[1], match[2].replace(" ", "")
    if unit and unit not in units:
        return None
    if _THOUSANDS.fullmatch(number):
        raise ValueError(f"{shown(text)} could be {number.replace(',', '')} or {number.replace(',', '.')}; write one")
    return float(Decimal(number.replace(",", ".")) * Decimal(str(units.get(unit, 1))))
