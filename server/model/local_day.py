"""The hours at which a report's day, evening and night begin, and the zone of its clock."""

import functools
import re
import zoneinfo
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from ..common.errors import nearest, shown


def period_hours(text: str) -> tuple[int, int, int]:
    found = re.fullmatch(r"\s*" + r"[,\s/-]+".join([r"(\d\d?)(?::00)?"] * 3) + r"\s*", text[:100])
    day, evening, night = map(int, found.groups()) if found else (0, 0, 0)
    if not 0 < day < evening < (night or 24) <= 24:
        raise ValueError(
            f"should be the whole hours at which day, evening and night begin, like 7,19,23, not {shown(text)}"
        )
    return day, evening, night or 24


def _as_text(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list) else value


def _hours(text: str) -> str:
    return ",".join(map(str, period_hours(text)))


@functools.cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def _zone(name: str) -> str:
    if name and name.lower() not in _zones():
        raise ValueError(f"unknown zone {shown(name)}; did you mean {nearest(name, _zones().values())!r}?")
    return name and _zones()[name.lower()]


Hours = Annotated[str, BeforeValidator(_as_text), AfterValidator(_hours)]
Zone = Annotated[str, AfterValidator(_zone)]  # empty for the machine's
