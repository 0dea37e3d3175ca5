"""The tables of numbers that users bring: microphone responses and filter taps."""

import csv
import math
import re
import unicodedata

from hertzfall.dsp.filters.fir_design import MAX_TAPS

from ..common.errors import UserError, shown
from ..model.calibration import MicrophoneResponse

MAX_RESPONSE_ROWS = 100_000
MAX_RESPONSE_DB = 60
CALIBRATOR_DB = 94.0

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SENSITIVITY = re.compile(rf"sensitivity[\s:=,;\"]*({_NUMBER.pattern})[\s,;\"]*dB ?FS(?!\s*/)", re.IGNORECASE)
_ROW_WITH_A_SLIP = re.compile(
    r"[-+.,\d]+ \S*\d|(nan|inf\w*|n/a|\S*\d\S*) [-+.,\d]+( |$)|\S+( [-+.,\d]+){2,}$", re.IGNORECASE
)
_COMMENTS = ("#", "*", "//", "%")

Line = tuple[int, str]


def _lines(text: str) -> list[Line]:
    """Return the lines that hold something, numbered, without what editors and spreadsheets add."""
    plain = unicodedata.normalize("NFKC", text).translate(
        {0x2212: "-", 0x2013: "-", 0x200B: None, 0xFEFF: None, 0x1A: None}
    )
    stripped = (line.strip().rstrip(" \t;,|") for line in plain.split("\n"))
    return [(number, line) for number, line in enumerate(stripped, 1) if line.strip("\"' \t;,")]


def _cells(line: str) -> list[str]:
    """Commas part cells if nothing else does, or if the numbers have points; otherwise they are decimal commas."""
    line = line.partition("#")[0].strip()
    if '"' in line and len(line) < 1000:
        line = ";".join(next(csv.reader([line], skipinitialspace=True))).replace('"', "")
    if "." not in line and re.search(r"[\d\"][ \t]*[;\t|]|\d +[-+,\d]", line):
        return [cell.rstrip(",") for cell in re.split(r"[\s;|]+", line) if cell.strip(",")]
    return [cell for cell in re.split(r"[\s;|,]+", line) if cell]


def _rows(lines: list[Line], name: str, least: int) -> list[tuple[int, list[float]]]:
    """Titles may stand before the numbers. After the first row, only rows and comments may."""
    rows: list[tuple[int, list[float]]] = []
    for number, line in lines:
        if line.lstrip("\"'").startswith(_COMMENTS):
            continue
        cells = _cells(line)
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        if all(numeric) and len(cells) >= least and not re.search(r"[,;] *[,;] *[-+.\d]", line):
            values = [float(cell.replace(",", ".")) for cell in cells]
            if all(map(math.isfinite, values)):
                rows.append((number, values))
                continue
        # A row with one slip in it must not pass for a title.
        if rows or (1 < len(cells) <= 4 and _ROW_WITH_A_SLIP.match(" ".join(cells)) and any(numeric)):
            raise UserError(
                f"{name}, line {number}: expected {'Hz and dB' if least > 1 else 'a number'}, not {shown(line)}"
            )
    if not rows:
        raise UserError(f"{name} has no rows of numbers")
    return rows


def parse_response(text: str, name: str) -> MicrophoneResponse:
    """Rows are `Hz dB [phase]`. A "Sens Factor" is ignored: what it means in SPL depends on the input's gain."""
    lines = _lines(text)
    rows = _rows(lines, name, 2)
    if not 2 <= len(rows) <= MAX_RESPONSE_ROWS:
        raise UserError(f"{name} has {len(rows)} rows of numbers; a response needs 2 to {MAX_RESPONSE_ROWS}")
    points: dict[float, float] = {}
    rising = rows[-1][1][0] > rows[0][1][0]
    before = -math.inf if rising else math.inf
    for number, (hz, db, *rest) in rows:
        fault = None
        # With no point anywhere, a phase that the first row lacks is more likely a decimal comma.
        if len(rest) > 1 or (rest and len(rows[0][1]) == 2 and "." not in text):
            fault = "too many columns; if these are decimal commas, part the columns with tabs or semicolons"
        elif hz < 0 or (hz < before if rising else hz > before):
            fault = f"{hz:g} Hz is out of order"
        elif abs(db) > MAX_RESPONSE_DB:
            fault = f"{db:g} dB is beyond the limit of ±{MAX_RESPONSE_DB}; a response is relative to 1 kHz"
        if fault:
            raise UserError(f"{name}, line {number}: {fault}")
        before, points[max(hz, 0.001)] = hz, db
    stated = next(filter(None, (_SENSITIVITY.search(line) for number, line in lines if number < rows[0][0])), None)
    offset_db = CALIBRATOR_DB - float(stated[1].replace(",", ".")) if stated else None
    if offset_db is not None and not 60 <= offset_db <= 180:
        raise UserError(f"{name}: a sensitivity of {CALIBRATOR_DB - offset_db:g} dBFS is not a reading of 94 dB SPL")
    frequencies_hz, levels_db = zip(*sorted(points.items()), strict=True)
    return MicrophoneResponse(name, frequencies_hz, levels_db, offset_db)


def parse_taps(text: str, name: str) -> tuple[float, ...]:
    """One tap on each line, or all on one."""
    lines = _lines(text)
    if len(lines) > 1 and "." not in text:  # then a lone comma is a decimal one
        lines = [
            (number, re.sub(r"^\"?([-+]?\d*),(\d+(?:[eE][-+]?\d+)?)\"?$", r"\1.\2", line)) for number, line in lines
        ]
    rows = _rows(lines, name, 1)
    for number, values in rows:
        if len(rows) > 1 and len(values) > 1:
            raise UserError(f"{name}, line {number}: expected one tap on each line, or all on one line")
    taps = tuple(value for _, values in rows for value in values)
    if len(taps) > MAX_TAPS or not 0 < sum(map(abs, taps)) <= 1e6:
        raise UserError(f"{name}: a filter has up to {MAX_TAPS} taps, whose sizes add up to between 0 and a million")
    return taps
