"""Finds the rows of numbers in a text file, however an editor or a spreadsheet has saved them."""

import csv
import math
import re
import unicodedata
from typing import NamedTuple

from ..common.errors import UserError, shown

NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_LONGEST_NUMBER = 100
_COMMENTS = ("#", "*", "//", "%", ";")
_NO_VALUE = re.compile(r"[-+]?(nan|inf\w*|#?n[./]?a\.?|null|none|nil|#[a-z/0]+[!?]|[-?.]+)", re.IGNORECASE)
_MISTYPED = re.compile(r"[-+]?[.,]?[\dOol][\d.,Ool]*.?[\d.,]*")
_UNIT = re.compile(r"(?<=\d) ?(hz|db)\b", re.IGNORECASE)
_TYPESET = {0x2212: "-", 0x2013: "-", 0x200B: None, 0xFEFF: None, 0x1A: None}


class Row(NamedTuple):
    line: int
    values: list[float]


class Table(NamedTuple):
    titles: list[str]  # the lines above the first row, comments too
    rows: list[Row]


def read_table(text: str, name: str, *, least_columns: int, longest_line: int, most_values: int) -> Table:
    """Titles may stand before the numbers. After the first row, only rows and comments may."""
    table, count = Table([], []), 0
    for number, raw in enumerate(text.split("\n"), 1):
        if len(raw) > longest_line:
            raise UserError(f"{name}, line {number}: it is longer than the limit of {longest_line} characters")
        line = unicodedata.normalize("NFKC", raw).translate(_TYPESET).strip().rstrip(" \t;,|")
        if not line.strip("\"' \t;,|"):
            continue
        is_comment = _is_comment(line)
        cells = [] if is_comment else _cells(line, has_one_column=least_columns == 1)
        count += max(1, len(cells))
        if count > most_values:
            raise UserError(f"{name}, line {number}: it is beyond the limit of {most_values} numbers")
        values = [value for value in map(_value, cells) if value is not None]
        if len(values) == len(cells) >= least_columns and not re.search(r"[,;] ?[,;] ?[-+.\d]", line):
            table.rows.append(Row(number, values))
        elif not is_comment and (table.rows or _is_spoilt_row(cells, least_columns)):
            wanted = "Hz and dB" if least_columns > 1 else "a number"
            raise UserError(f"{name}, line {number}: expected {wanted}, not {shown(line[:200])}")
        elif not table.rows:
            table.titles.append(line)
    if not table.rows:
        raise UserError(f"{name} has no rows of numbers")
    return table


def _is_comment(line: str) -> bool:
    start = line.lstrip("\"'")[:20]
    return start.startswith(_COMMENTS) and not re.match(r"#[A-Z/0]{3,6}[!?]|#N/A|;[-+.\d]", start)


def _cells(line: str, *, has_one_column: bool) -> list[str]:
    """Commas part cells if nothing else does, or if the numbers have points; otherwise they are decimal commas."""
    line = _UNIT.sub("", line[:1] + line[1:].partition("#")[0]).strip()
    if '"' in line and len(line) < 1000:
        line = ";".join(next(csv.reader([line], skipinitialspace=True))).replace('"', "")
    if "." not in line and re.search(r"[;\t|]|\d [-+,\d ]", line):
        return [cell.rstrip(",") for cell in re.split(r"[\s;|]+", line) if cell.strip(",")]
    if has_one_column and "." not in line and line.count(",") == 1 and " " not in line:
        return [line]
    return [cell for cell in re.split(r"[\s;|,]+", line) if cell]


def _value(cell: str) -> float | None:
    if len(cell) > _LONGEST_NUMBER or not NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def _is_spoilt_row(cells: list[str], least_columns: int) -> bool:
    """A first row with a slip in it, or with no value, must not pass for a title."""
    cells = [cell[:_LONGEST_NUMBER] for cell in cells]
    numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
    slips = sum(
        bool(_NO_VALUE.fullmatch(cell) or (_MISTYPED.fullmatch(cell) and re.search(r"\d", cell))) for cell in cells
    )
    if set("".join(cells)) <= set("-=.") and len("".join(cells)) > 2:  # a rule under a heading
        return False
    if len(cells) < least_columns:
        return False
    return slips == len(cells) or (len(cells) > 2 and numbers >= len(cells) - 1)
