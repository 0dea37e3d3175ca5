"""Arrays as JSON and CSV text, written by compiled code: fast, and without holding the GIL."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzfall.dsp.arrays import Bytes, Doubles, Indices
from hertzfall.dsp.compiler import compiled

LEVEL_DECIMALS = 2
FREQUENCY_DECIMALS = 6
_MOST_CHARACTERS = 22
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"


@compiled
def _write(table: Doubles, decimals: Indices, row_end: int, out: Bytes) -> int:
    at = 0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            places = decimals[column]
            whole = int(abs(table[row, column]) * 10**places + 0.5)
            if whole and table[row, column] < 0:
                out[at] = _MINUS
                at += 1
            while places > 1 and whole % 10 == 0:
                whole, places = whole // 10, places - 1
            digits = 1
            rest = whole // 10
            while rest or digits <= places:
                digits, rest = digits + 1, rest // 10
            for back in range(digits, -1, -1):
                if back == digits - places:
                    out[at + back] = _POINT
                else:
                    out[at + back], whole = _ZERO + whole % 10, whole // 10
            at += digits + 2
            out[at - 1] = row_end if column == table.shape[1] - 1 else _COMMA
    return at


def _text(table: NDArray[Any], decimals: list[int], row_end: int) -> str:
    out = np.empty(table.size * _MOST_CHARACTERS, np.uint8)
    length = _write(np.array(table, np.float64, order="C"), np.array(decimals, np.int32), row_end, out)
    return str(out[:length].data, "ascii")


def json_object(fields: dict[str, Any], **arrays: NDArray[Any]) -> str:
    """Return a JSON object of `fields`, then arrays of finite numbers whose names end in `_hz` or `_db`."""
    members = [json.dumps(fields, allow_nan=False, separators=(",", ":"))[1:-1]]
    for name, values in arrays.items():
        members.append(f'"{name}":[{_text(values[:, None], [_decimals(name)], _COMMA)[:-1]}]')
    return "{" + ",".join(members) + "}"


def csv_table(**columns: NDArray[Any]) -> str:
    """Return CSV with a header line, from columns named as for `json_object`."""
    table = np.column_stack(list(columns.values()))
    return ",".join(columns) + "\n" + _text(table, [_decimals(name) for name in columns], _NEWLINE)


def _decimals(name: str) -> int:
    return FREQUENCY_DECIMALS if name.endswith("_hz") else LEVEL_DECIMALS
