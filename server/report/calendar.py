"""Local hours and days, which a change of the clocks makes uneven."""

import datetime
import itertools
import zoneinfo
from typing import NamedTuple

_STEP_S = 900  # every zone's hours begin on a quarter of an hour
_MARGIN_S = 26 * 3600


class LocalHour(NamedTuple):
    start: float
    end: float
    local: datetime.datetime  # its start


class Calendar:
    def __init__(self, zone: str) -> None:
        self.zone = zoneinfo.ZoneInfo(zone) if zone else None

    def local(self, when: float) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(when, datetime.UTC).astimezone(self.zone)

    def time_at(self, date: datetime.date, reading: datetime.time) -> float:
        return datetime.datetime.combine(date, reading, self.zone).timestamp()

    def name(self, when: float) -> str:
        return str(self.zone or self.local(when).tzname())

    def text(self, when: float, seconds: bool = False) -> str:
        local = self.local(when)
        return f"{day_text(local.date())} {local:%H:%M}" + (f":{local:%S}" if seconds else "")

    def hours(self, start: float, end: float) -> list[LocalHour]:
        """Return whole hours, from a day before the start to a day after the end."""
        steps = range(int(start - _MARGIN_S) // _STEP_S * _STEP_S, int(end + _MARGIN_S), _STEP_S)
        groups = itertools.groupby(steps, lambda step: f"{self.local(step):%H%z}")
        spans = [list(group) for _, group in groups]
        return [LocalHour(span[0], span[-1] + _STEP_S, self.local(span[0])) for span in spans]


def day_text(date: datetime.date) -> str:
    return f"{date:%a} {date.day} {date:%b}"


def length_text(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds > 72 * 3600:
        return f"{seconds / 86_400:.1f} days"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
