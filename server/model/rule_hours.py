"""The hours of the day during which a rule is judged."""

import datetime
import functools
import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from ..common.errors import shown

_MINUTES_A_DAY = 24 * 60
_TIME = r"\s*(\d\d?)(?::([0-5]\d))?\s*"


@functools.lru_cache(maxsize=256)
def _minutes(hours: str) -> tuple[int, int]:
    """Return the minutes after midnight at which they begin and end."""
    if found := re.fullmatch(f"{_TIME}[-–]{_TIME}", hours):
        first_hour, first_minute, last_hour, last_minute = map(int, found.groups("0"))
        start, end = 60 * first_hour + first_minute, 60 * last_hour + last_minute
        if start < _MINUTES_A_DAY and end <= _MINUTES_A_DAY and start != end:
            return start, end
    raise ValueError(f'should be two different times of day, like "22-7" or "8:30-17", not {shown(hours)}')


def is_within(hours: str, local: datetime.datetime) -> bool:
    (start, end), minute = _minutes(hours), 60 * local.hour + local.minute
    return start <= minute < end if start < end else minute >= start or minute < end


def _checked(value: Any) -> Any:
    if value is not None:
        _minutes(str(value)[:100])
    return value


RuleHours = Annotated[str | None, BeforeValidator(_checked)]
