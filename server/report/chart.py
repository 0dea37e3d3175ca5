"""The report's picture: the mean spectrum over time as a PNG, and where its axes and the levels' lines go."""

import base64
import io
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hertzfall.dsp.core.arrays import Bytes, Doubles

from ..analysis.colours import palette
from ..common.spans import Spans
from ..history.rows import CELLS, FMIN_HZ, LEVELS, Merged
from .calendar import Calendar, day_text

COLUMNS = 1008
_LOWEST_HZ = 20
_STEPS_S = (5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 86_400, 3 * 86_400, 7 * 86_400, 14 * 86_400)
_MAX_TICKS = 9

Ticks = list[tuple[float, str]]  # from 0 at the left or the top to 1


class Chart(NamedTuple):
    png: str
    scale_png: str
    range_db: tuple[int, int]
    frequencies: Ticks
    times: Ticks
    levels: Ticks
    paths: dict[str, str]  # in a box of `COLUMNS` by 100
    left_out: list[tuple[float, float]]  # where each span begins, and its width


def draw_chart(merged: Merged, edges: Doubles, left_out: Spans, calendar: Calendar) -> Chart | None:
    """`edges` are the times of the columns. One that touches time that is left out is not drawn."""
    octaves, start, end = math.log(merged.sample_rate / 2 / FMIN_HZ), float(edges[0]), float(edges[-1])
    has_data = (merged.seconds > 0) & columns_clear_of(left_out, edges)
    if not has_data.any():
        return None
    first = round(math.log(_LOWEST_HZ / FMIN_HZ) / octaves * CELLS)
    spectra_db = merged.spectra_db[:, first + (CELLS - first) % 2 :].reshape(len(has_data), -1, 2).max(axis=2)
    top_db = 5 * math.ceil(np.quantile(spectra_db[has_data].max(axis=1), 0.99) / 5)
    bottom_db = int(np.clip(5 * math.floor(np.quantile(spectra_db[has_data], 0.15) / 5), top_db - 80, top_db - 30))
    shades = np.clip((spectra_db - bottom_db) * (255 / (top_db - bottom_db)), 0, 254).astype(np.uint8)
    shades[~has_data] = 255
    span = math.log(merged.sample_rate / 2 / _LOWEST_HZ)
    marks_hz = [hz * ten for ten in (10, 100, 1000, 10_000) for hz in (2, 5, 10) if hz * ten < merged.sample_rate / 2]
    lines_db = {name: merged.levels_db[:, LEVELS.index(name)] for name in ("lafmax", "lceq", "laeq")}
    high_db = 10 * math.ceil(max(each[has_data].max() for each in lines_db.values()) / 10 + 0.01)
    low_db = max(high_db - 90, min(high_db - 20, 10 * math.floor(lines_db["laeq"][has_data].min() / 10)))
    return Chart(
        _png(shades.T[::-1]),
        _png(np.arange(255, dtype=np.uint8)[None]),
        (bottom_db, top_db),
        [(1 - math.log(hz / _LOWEST_HZ) / span, f"{hz // 1000}k" if hz >= 1000 else str(hz)) for hz in marks_hz],
        _time_ticks(start, end, calendar),
        [((high_db - db) / (high_db - low_db), str(db)) for db in range(low_db, high_db + 1, 10)],
        {name: _path(np.where(has_data, (high_db - db) / (high_db - low_db), np.nan)) for name, db in lines_db.items()},
        [((low - start) / (end - start), (high - low) / (end - start)) for low, high in left_out.within(start, end)],
    )


def columns_clear_of(spans: Spans, edges: Doubles) -> NDArray[np.bool_]:
    """A stored row goes to the column of its middle, so it can bring half a column of time from either side."""
    reach_s = (edges[1] - edges[0]) / 2
    return ~spans.touch(edges[:-1] - reach_s, edges[1:] + reach_s)


def _png(shades: Bytes) -> str:
    image, file = Image.fromarray(np.ascontiguousarray(shades)), io.BytesIO()
    image.putpalette([*palette()[:255].ravel().tolist(), 225, 227, 232])  # the last is for no data
    image.save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()


def _path(places: Doubles) -> str:
    width = COLUMNS / len(places)
    points = (
        f"{'L' if i and not math.isnan(places[i - 1]) else 'M'}{(i + 0.5) * width:.1f} {100 * min(1, y):.1f}h0"
        for i, y in enumerate(places.tolist())
        if not math.isnan(y)
    )
    return "".join(points)


def _time_ticks(start: float, end: float, calendar: Calendar) -> Ticks:
    step_s = next((each for each in _STEPS_S if each * _MAX_TICKS >= end - start), _STEPS_S[-1])
    ticks, tried_s = [], min(step_s, 900)
    for when in range(math.ceil(start / tried_s) * tried_s, int(end) + 1, tried_s):
        local = calendar.local(when)
        if (local.toordinal() * 86_400 + local.hour * 3600 + local.minute * 60 + local.second) % step_s == 0:
            is_midnight = not (local.hour or local.minute or local.second)
            text = day_text(local.date()) if is_midnight else f"{local:%H:%M}" + (f":{local:%S}" if step_s < 60 else "")
            ticks.append(((when - start) / (end - start), text))
    return ticks
