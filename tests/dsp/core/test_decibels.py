import numpy as np

from hertzfall.dsp import to_decibels
from support.signals import decibels


def test_decibels_are_accurate_and_floored():
    power = np.geomspace(1e-25, 1e25, 100_001).astype(np.float32)
    np.testing.assert_allclose(to_decibels(power), decibels(power.astype(float)), atol=1e-4)
    assert to_decibels([0, -1, np.nan, 1]).tolist() == [-200, -200, -200, 0]
