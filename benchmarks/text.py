"""A row of levels as JSON text, against orjson given the same rounding."""

import functools
import json
from collections.abc import Callable

import numpy as np
import orjson

from hertzfall.dsp.core.arrays import Floats
from hertzfall.server.common.number_text import json_list

from .common import race, table

REPEATS = 50


def with_orjson(levels_db: Floats, decimals: int) -> str:
    return orjson.dumps(levels_db.round(decimals), option=orjson.OPT_SERIALIZE_NUMPY).decode()


def repeat(write: Callable[[Floats, int], str], levels_db: Floats) -> None:
    for _ in range(REPEATS):
        write(levels_db, 2)


if __name__ == "__main__":
    rows = []
    for count in (64, 2049, 32_769):
        levels_db = np.random.default_rng(1).uniform(-120, 0, count).astype(np.float32)
        np.testing.assert_allclose(*(json.loads(write(levels_db, 2)) for write in (json_list, with_orjson)), atol=0.011)
        seconds = race({write: functools.partial(repeat, write, levels_db) for write in (json_list, with_orjson)})
        rows.append([count, 1e6 * seconds[json_list] / REPEATS, seconds[with_orjson] / seconds[json_list]])
    table(["Values", "µs", "× orjson"], rows)
