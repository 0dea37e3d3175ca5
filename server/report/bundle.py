"""A report as one ZIP file: its page, its figures as JSON and CSV, and its clips."""

import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

from ..common.csv_text import csv_text, remarks_by_row
from ..history.conditions import row_remark
from ..history.minutes import MINUTE_S
from ..model.clip import StoredClip
from .making import Made
from .page import clip_name, report_page


def write_bundle(made: Made, file: IO[bytes], clip_path: Callable[[StoredClip], Path] | None) -> None:
    """Without `clip_path` it holds no audio. A clip that has been deleted meanwhile is not linked."""
    report, included = made.report, set[str]()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as bundle:
        for clip in report.clips:
            try:
                if clip_path is not None:
                    bundle.write(clip_path(clip), f"clips/{clip_name(clip, made.calendar)}", zipfile.ZIP_STORED)
                    included.add(clip.id)
            except FileNotFoundError:
                continue
        bundle.writestr("report.html", report_page(report, made.chart, made.calendar, included))
        bundle.writestr("report.json", report.model_dump_json())
        # With a byte order mark, Excel reads the notes as UTF-8.
        bundle.writestr("diary.csv", _diary_csv(made).encode("utf-8-sig"))
        bundle.writestr("levels.csv", _levels_csv(made))


def _local_time(made: Made, when: float) -> str:
    return made.calendar.local(when).isoformat(" ", "seconds")


def _diary_csv(made: Made) -> str:
    names = {clip.id: clip_name(clip, made.calendar) for clip in made.report.clips}
    rows = (
        [
            *(round(each.start, 3), _local_time(made, each.start), each.end and round(each.end - each.start, 2)),
            *(each.lafmax, each.lcfmax, each.background_db, made.report.unit, each.onsets),
            *("overload" if each.overloaded else "", "; ".join(each.notes), names.get(each.clip or "")),
        ]
        for each in made.report.diary
    )
    levels = ["lafmax", "lcfmax", "background_db", "unit"]
    return csv_text(["time", "local_time", "seconds", *levels, "onsets", "remarks", "notes", "clip"], rows)


def _levels_csv(made: Made) -> str:
    """A line for each minute that has something that counts."""
    report, (starts, *columns) = made.report, made.record.by_minute()
    remarks = [(each.start, each.end, row_remark(each.kind, each.detail)) for each in report.conditions]
    remarks += [
        (each.start, each.end, f"left out in part: {each.reason or 'no reason given'}") for each in report.excluded
    ]
    rows = (
        [
            int(start),
            _local_time(made, start),
            *(None if math.isnan(each) else round(each, 2) for each in figures),
            report.unit,
            remark,
        ]
        for start, remark, *figures in zip(
            starts.tolist(),
            remarks_by_row(starts.tolist(), MINUTE_S, remarks),
            *(each.tolist() for each in columns),
            strict=True,
        )
    )
    return csv_text(["time", "local_time", "seconds", "laeq", "lceq", "lafmax", "unit", "remarks"], rows)
