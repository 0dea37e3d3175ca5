"""Turns the time that a file or the user states into Unix time, and back into words."""

import datetime
import re
import zoneinfo
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from ..audio.start_time import start_time
from ..common.errors import UserError, describe, shown
from ..model.local_day import Zone
from ..model.period import unix_time

EARLIEST = 1e8  # in 1973, where a report's calendar begins
_LATEST = 1e10
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE | re.ASCII)

TimeZone = datetime.tzinfo | None  # None is the machine's


class Dating(NamedTuple):
    start: float
    origin: str  # in words
    warning: str = ""


def parse_zone(text: str) -> TimeZone:
    """Take a name, or a fixed offset, since a recorder's clock knows no summer time."""
    if found := _OFFSET.fullmatch(text.strip()):
        offset = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return datetime.timezone(-offset if found[1] == "-" else offset)
    try:
        name = TypeAdapter(Zone).validate_python(text)
    except ValidationError as error:
        raise UserError(f"--zone: {describe(error.errors())}") from None
    return zoneinfo.ZoneInfo(name) if name else None


def parse_at(text: str, zone: TimeZone, now: float) -> float:
    try:
        start = float(unix_time(text, zone))
    except ValueError as error:
        raise UserError(f"--at: {error}") from None
    start += now if start < 0 else 0
    if not EARLIEST <= start < _LATEST:
        raise UserError(f"--at: {shown(text)} is no time at which a recording began; write it like 2026-01-31T22:00")
    return round(start, 3)


def file_dating(path: Path, zone: TimeZone) -> Dating:
    found = start_time(path)
    if found is None or found.moment.year < 1974:
        raise UserError("it does not say when it was recorded; give its start with --at, like --at 2026-01-31T22:00")
    moment, origin = found.moment, f"time from: {found.origin}"
    warning = "" if found.is_certain else "its time may be that of its end; if so, give its start with --at"
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        origin += f", read in {zone}" if zone else ", read in this machine's zone; --zone gives another"
        if moment.timestamp() != moment.replace(fold=1).timestamp():
            warning = "the clocks changed in that hour, so its time is ambiguous; give --zone as an offset, like +02:00"
    return Dating(moment.timestamp(), origin, warning)


def time_text(when: float, zone: TimeZone) -> str:
    return datetime.datetime.fromtimestamp(when, datetime.UTC).astimezone(zone).isoformat(" ", "seconds")
