import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hertzfall.dsp.filters.prediction import offset_of, predict_after, predict_before
from support.signals import column, sine


def test_tones_on_an_offset_go_on_in_both_directions():
    whole = column(sine(1000, -12, 6000, 1) + sine(3170, -20, 6000) + 0.1)
    assert_allclose(predict_after(whole[2000:4000], 2000), whole[4000:], atol=1e-3)
    assert_allclose(predict_before(whole[2000:4000], 2000), whole[:2000], atol=1e-3)


def test_noise_dies_away_to_its_mean(random):
    assert predict_after(column(0.25 + 0.01 * random.standard_normal(4000)), 1000)[-1] == pytest.approx(0.25, abs=1e-3)


def test_an_unfinished_cycle_is_no_offset():
    assert offset_of(column(sine(50, 0, 10_000) - 0.055)) == pytest.approx(-0.055, abs=1e-3)


@given(st.lists(st.floats(-1, 1, width=32), min_size=1, max_size=12), st.integers(1, 200))
def test_a_prediction_never_runs_away(values, repeats):
    assert np.abs(predict_after(column(np.repeat(values, repeats)), 5000)).max() <= 5
