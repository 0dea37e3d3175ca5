"""What a report is asked for with, and the span that follows from it."""

import datetime
import re
import time
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from ..common.errors import UserError, printable, shown
from ..common.spans import TimeSpan
from ..history.exclusions import MAX_REASON_CHARACTERS
from ..model.local_day import Hours, Zone
from ..model.period import Period, unix_time
from .calendar import Calendar

MAX_DAYS = 93
MAX_EXCLUDED_HERE = 1000
_WEEK_S = 7 * 86_400
_YEARS = (1e8, 1e10)  # in Unix time: from 1973 on, and within what every system can name
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


class ReportQuery(Period):
    span: Literal["last-night"] | None = Field(
        None, description="Instead of `start` and `end`: the last recorded night."
    )
    format: Literal["html", "json", "zip"] = Field(
        "html", description="`zip` holds the page, its tables and its clips."
    )
    hours: Hours | None = Field(None, description="When day, evening and night begin, like `7,19,23`.")
    zone: Zone | None = Field(None, description="Like `Europe/Berlin`. By default `report_zone`, or the service's.")
    exclude: list[str] = Field(
        default_factory=list,
        max_length=MAX_EXCLUDED_HERE,
        description="`START/END` or `START/END/REASON`, to leave out of this report alone. Repeatable.",
    )
    _typed: dict[str, str] = PrivateAttr(default_factory=dict)  # `start` and `end`, before the zone was known

    @model_validator(mode="wrap")
    @classmethod
    def _keep_typed(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        query = handler(given)
        if isinstance(given, dict):
            query._typed = {key: given[key] for key in ("start", "end") if isinstance(given.get(key), str)}
        return query

    def chosen_span(
        self, calendar: Calendar, period_hours: tuple[int, int, int], recorded: TimeSpan | None
    ) -> TimeSpan:
        """Dates and times are read on the calendar's clock."""
        query = self.model_copy(update={key: unix_time(text, calendar.zone) for key, text in self._typed.items()})
        if query.span and (query.start is not None or query.end is not None):
            raise UserError("last-night takes no start or end")
        start, end = _last_night(calendar, period_hours, recorded) if query.span else query.bounds(_WEEK_S)
        if not query.span and query.start is None and recorded:
            end = end if query.end else recorded[1]
            start = max(end - _WEEK_S, recorded[0]) if recorded[0] < end else end - _WEEK_S
        if end - start > MAX_DAYS * 86_400 + 3600:
            raise UserError(f"a report covers at most {MAX_DAYS} days, not {(end - start) / 86_400:.0f}")
        if start < _YEARS[0] or end > _YEARS[1]:
            raise UserError("start and end should be times at which something could have been recorded")
        return start, end

    def excluded(self, calendar: Calendar, span: TimeSpan) -> list[tuple[float, float, str]]:
        """Return each with its reason. A time of day alone is the first such in the report."""
        found = []
        for text in self.exclude:
            first, last, reason = [*text.split("/", 2), "", ""][:3]
            try:
                start = _moment(first, calendar, span[0])
                end = _moment(last, calendar, start)
            except ValueError:
                raise UserError(f"exclude: should be START/END, like 23:10/23:25, not {shown(text)}") from None
            if not start < end or end <= span[0] or start >= span[1]:
                cause = "lies outside the report" if start < end else "does not end after it starts"
                raise UserError(f"exclude: {shown(text)} {cause}")
            if len(reason) > MAX_REASON_CHARACTERS:
                raise UserError(f"exclude: a reason may have up to {MAX_REASON_CHARACTERS} characters")
            found.append((start, end, printable(reason.strip())))
        return found


def _moment(text: str, calendar: Calendar, after: float) -> float:
    if clock := _TIME_OF_DAY.fullmatch(text.strip()):
        hour, minute, second = (int(part or 0) for part in clock.groups())
        date, reading = calendar.local(after).date(), datetime.time(hour, minute, second)
        times = (calendar.time_at(date + datetime.timedelta(days), reading) for days in (0, 1))
        return next(each for each in times if each >= after - 60)  # the report may begin within that minute
    when = float(unix_time(text, calendar.zone))
    when += time.time() if when < 0 else 0
    if not _YEARS[0] <= when <= _YEARS[1]:
        raise ValueError(text)
    return when


def _last_night(calendar: Calendar, period_hours: tuple[int, int, int], recorded: TimeSpan | None) -> TimeSpan:
    """Return the last night that the record reaches. Until midnight, tonight counts only if there is no other."""
    now = time.time()
    first, last = recorded or (now, now)
    morning, _, night = period_hours
    date = calendar.local(min(last, now)).date()

    def night_before(day: datetime.date) -> TimeSpan:
        start = calendar.time_at(day - datetime.timedelta(night < 24), datetime.time(night % 24))
        return start, calendar.time_at(day, datetime.time(morning))

    before, after = night_before(date), night_before(date + datetime.timedelta(1))
    is_tonight = date == calendar.local(now).date()
    start, end = after if last > after[0] and (first >= before[1] or not is_tonight) else before
    return start, max(start + 1, min(end, now))
