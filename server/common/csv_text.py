"""Tables with users' text in them, as CSV that a spreadsheet opens safely."""

import bisect
import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front. None is an empty cell."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(headings)
    for row in rows:
        writer.writerow(
            [f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]
        )
    return text.getvalue()


def remarks_by_row(starts: Sequence[float], row_s: float, remarks: Iterable[tuple[float, float, str]]) -> list[str]:
    """Return, for rows of one length in order of time, the remarks whose spans overlap each."""
    rows: dict[int, dict[str, None]] = {}
    for start, end, text in remarks:
        for row in range(bisect.bisect_right(starts, start - row_s), bisect.bisect_left(starts, end)) if text else ():
            rows.setdefault(row, {})[text] = None
    return ["; ".join(rows.get(row, ())) for row in range(len(starts))]
