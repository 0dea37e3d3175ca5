"""When a recording began, from its header, its tags or its name."""

import contextlib
import datetime
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ..common.errors import UserError
from . import guano
from .file_reader import FileReader
from .playlist import is_playlist
from .riff import is_wav
from .wav_tags import wav_tags

_YEARS = range(1971, 2100)  # a field that was never set reads 0000, 1904 or 1970
_UNSET_CLOCK_DAYS = (datetime.date(1980, 1, 1), datetime.date(2000, 1, 1))
_MAX_TAG_CHARACTERS = 4096

_DATE = r"(?P<year>\d{4})[-_:./ ]?(?P<month>\d\d)[-_:./ ]?(?P<day>\d\d)"
_TIME = r"(?P<hour>\d\d)[-_:. ]?(?P<minute>\d\d)[-_:. ]?(?P<second>\d\d)"
_TIMESTAMP = re.compile(rf"{_DATE}[T ]{_TIME}(?:[.,](?P<fraction>\d+))? ?(?P<zone>Z|[-+]\d\d?(?::?\d\d)?)?", re.ASCII)
_BROADCAST = re.compile(f"{_DATE} {_TIME}", re.ASCII)
_AUDIOMOTH = re.compile(
    rf"Recorded at {_TIME}(?:\.(?P<fraction>\d+))? (?P<day>\d\d)/(?P<month>\d\d)/(?P<year>\d{{4}}) "
    r"\((?P<zone>UTC(?:[-+]\d\d?(?::\d\d)?)?)\)",
    re.ASCII,
)
# Only a clip's form counts. In music, a date tag is the day of release, even if it has a time.
_CLIP_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}[-+]\d\d:\d\d", re.ASCII)
_NAME = re.compile(
    rf"(?<!\d)(?={_DATE}(?:[-_T$. ]{{0,3}}|[-_ ][a-z]{{1,10}}[-_ ])"  # a lookahead, so that an ID hides no date
    r"(?P<hour>\d\d|\d(?=[.:]))(?P<mark>[-_:.h ]?)(?P<minute>\d\d)(?:(?P=mark)|m)(?P<second>\d\d)"
    r"(?:\.?(?P<fraction>\d{3}))?(?!\d)"
    r"(?:\s?(?P<half>[AP]M)(?![a-z])|[_ ]?(?P<zone>Z|UTC(?![-+])|\+\d\d:?\d\d|-\d\d:\d\d)(?![a-z\d]))?)",
    re.ASCII | re.IGNORECASE,
)


class StartTime(NamedTuple):
    moment: datetime.datetime  # naive unless the file gives its offset from UTC
    origin: str  # where it was found, in words for the user
    is_certain: bool  # False if it may be the end


def start_time(path: Path, name: str | None = None) -> StartTime | None:
    """Return the most trustworthy time that the file states, if any. `name` stands in for the file's own."""
    for moment, origin, is_certain in _candidates(_tags(path), path.name if name is None else name):
        if moment is not None:
            return StartTime(moment, origin, is_certain)
    return None


def name_prefix(name: str) -> str:
    """Return what comes before the time in a file's name, which is often the recorder's ID."""
    return next((name[: found.start()] for found in _NAME.finditer(name) if _moment(found)), "")


def _candidates(tags: Mapping[str, str], name: str) -> Iterator[tuple[datetime.datetime | None, str, bool]]:
    date, created = tags.get("date", ""), tags.get("creation_time", "")
    yield _moment(_TIMESTAMP.fullmatch(tags.get(guano.TIMESTAMP_TAG, ""))), "GUANO", True
    yield _moment(_AUDIOMOTH.search(tags.get("comment", ""))), "AudioMoth comment", True
    if _CLIP_DATE.fullmatch(date):
        yield _moment(_TIMESTAMP.fullmatch(date)), "date tag", True
    yield _moment(_BROADCAST.fullmatch(f"{date} {created}")), "Broadcast WAV", True
    for found in _NAME.finditer(name[-_MAX_TAG_CHARACTERS:].replace("\u202f", " ")):
        yield _moment(found), "file name", True
    for text in (tags.get("com.apple.quicktime.creationdate", ""), created):
        yield _moment(_TIMESTAMP.fullmatch(text)), "container's creation time, which may be the end", False


def _tags(path: Path) -> dict[str, str]:
    """Return them under FFmpeg's names, in lower case. A pipe has none, since reading would use it up."""
    with contextlib.suppress(UserError, OSError):
        if path.is_file():
            with FileReader(str(path.absolute())) as reader:
                tags = wav_tags(reader) if is_wav(reader.peek(12)) else _container_tags(reader)
            return {key.lower(): value[:_MAX_TAG_CHARACTERS].strip() for key, value in tags.items()}
    return {}


def _container_tags(reader: FileReader) -> dict[str, str]:
    from .ffmpeg import open_container

    if is_playlist(reader):
        return {}
    with open_container(reader) as container:
        tracks = container.streams.audio  # Ogg keeps its tags there
        return {**(tracks[0].metadata if tracks else {}), **container.metadata}


def _moment(found: re.Match[str] | None) -> datetime.datetime | None:
    """Return None for a date that is impossible, or that shows a clock which was never set."""
    if found is None:
        return None
    parts = found.groupdict("")
    year, month, day, hour, minute, second = (
        int(parts[key]) for key in ("year", "month", "day", "hour", "minute", "second")
    )
    if half := parts.get("half"):
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    microsecond = int(parts.get("fraction", "")[:6].ljust(6, "0"))
    try:
        zone = _zone(parts.get("zone", ""))
        moment = datetime.datetime(year, month, day, hour, minute, second, microsecond, zone)
    except ValueError:
        return None
    return moment if year in _YEARS and moment.date() not in _UNSET_CLOCK_DAYS else None


def _zone(text: str) -> datetime.timezone | None:
    """Take `Z`, `UTC`, `UTC+1`, `+0100`, `-3:30` or nothing."""
    if (found := re.search(r"([-+])(\d\d??):?(\d\d)?$", text)) is None:
        return datetime.UTC if text else None
    offset = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return datetime.timezone(-offset if found[1] == "-" else offset)
