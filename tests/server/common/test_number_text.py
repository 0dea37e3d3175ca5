import numpy as np

from hertzfall.server.common.number_text import json_object


def test_numbers_are_written_as_python_would_round_them(random):
    values = np.r_[0, -0.004, 0.05, -200, 99.999, 1e5, random.uniform(-200, 200, 1000)]
    expected = ",".join(repr(round(float(value), 2) + 0.0) for value in values)
    assert json_object({"a": "é"}, levels_db=values) == f'{{"a":"\\u00e9","levels_db":[{expected}]}}'
