import numpy as np
import pytest
from numpy.testing import assert_allclose

from hertzfall.dsp.measure.scope import sweep
from support.signals import RATE, column, sine


@pytest.mark.parametrize("frequency_hz", [440, 12_000, 19_000])
@pytest.mark.parametrize(("trigger", "sign"), [("rising", 1), ("falling", -1)])
def test_the_scope_starts_at_the_trigger_and_follows_the_wave_between_samples(frequency_hz, trigger, sign):
    picture = sweep(column(sine(frequency_hz, 0, 4000, np.pi / 4)), 20, 500, trigger, 0)
    expected = sign * np.sin(2 * np.pi * frequency_hz / RATE * (np.arange(500) * 20 / 500 - 2))
    assert picture.triggered
    assert_allclose(picture.low[0], expected, atol=0.005)


@pytest.mark.parametrize("span", [2000, 40_000])
def test_a_wide_sweep_keeps_a_click_and_silence_runs_free(span):
    samples = np.zeros(span + 1000)
    assert not sweep(column(samples), span, 100, "rising", 0).triggered
    samples[span // 2] = 1
    assert sweep(column(samples), span, 100, "off", 0).high.max() == pytest.approx(1, abs=0.03)
