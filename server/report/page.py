"""A report as one HTML file that needs nothing else. The templates escape every value."""

import datetime
import functools
import itertools
from collections.abc import Collection

import jinja2

from ..model.clip import StoredClip
from . import wording
from .calendar import Calendar, day_text, length_text
from .chart import COLUMNS, Chart
from .contents import DiaryEntry, Report

_MAX_LISTED = 100


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "db": wording.level_text,
        "share": wording.share_text,
        "length_text": length_text,
        "hertz": wording.hertz_text,
        "audibility": wording.audibility_text,
        "day": lambda date: day_text(datetime.date.fromisoformat(date)),
    }
    return environment.get_template("report.html")


def clip_name(clip: StoredClip, calendar: Calendar) -> str:
    return f"{calendar.local(clip.start):%Y-%m-%d-%H%M%S}-{clip.id[:8]}.{clip.format}"


def report_page(report: Report, chart: Chart | None, calendar: Calendar, bundled: Collection[str] = ()) -> str:
    """The `bundled` clips lie beside it, and are linked."""
    levels_db = [hour.laeq for hour in report.hours if hour.laeq is not None] or [0.0]
    diary = _listed(report.diary)
    in_diary = {entry.clip for entry in diary}
    return _template().render(
        report=report,
        chart=chart,
        columns=COLUMNS,
        max_listed=_MAX_LISTED,
        wording=wording,
        when=calendar.text,
        year=calendar.local(report.end).year,
        hour_rows=_hour_rows(report),
        sounds=[(sound, _map(report, sound.hours_s)) for sound in wording.most_audible_first(report.sounds)],
        sound_names={
            sound.frequency_hz: sound.name or wording.hertz_text(sound.frequency_hz) for sound in report.sounds
        },
        diary=diary,
        other_clips=[clip for clip in report.clips if clip.id not in in_diary],
        clips={clip.id: clip for clip in report.clips},
        clip_links={clip.id: f"clips/{clip_name(clip, calendar)}" for clip in report.clips if clip.id in bundled},
        heat=lambda db: round((db - min(levels_db)) / max(10.0, max(levels_db) - min(levels_db)), 2),
    )


def _listed(diary: list[DiaryEntry]) -> list[DiaryEntry]:
    """Return every entry with a note, and the loudest of the others."""
    loudest = sorted((entry for entry in diary if not entry.notes), key=lambda entry: -(entry.lafmax or 0))[
        :_MAX_LISTED
    ]
    return sorted([*loudest, *(entry for entry in diary if entry.notes)], key=lambda entry: entry.start)


def _hour_rows(report: Report) -> list[tuple[str, list[object], int, int]]:
    """Return each date with its hours, and the empty cells before and after them. A single night is one row."""
    if len(report.hours) <= 24:
        return [(report.hours[0].date, list(report.hours), 0, 0)]
    dates = [(date, list(hours)) for date, hours in itertools.groupby(report.hours, lambda hour: hour.date)]
    return [
        (date, list(hours), 0 if i else hours[0].hour, 23 - hours[-1].hour) for i, (date, hours) in enumerate(dates)
    ]


def _map(report: Report, hours_s: list[float]) -> dict[str, dict[int, float]]:
    """Return, for each date and each hour of the clock that was recorded, the share of it in which the sound was on."""
    cells: dict[str, dict[int, float]] = {}
    for (date, clock), group in itertools.groupby(
        zip(report.hours, hours_s, strict=True), lambda pair: (pair[0].date, pair[0].hour)
    ):
        pairs, row = list(group), cells.setdefault(date, {})
        if recorded_s := sum(hour.recorded * (hour.end - hour.start) for hour, _ in pairs):
            row[clock] = min(1.0, sum(seconds for _, seconds in pairs) / recorded_s)
    return cells
