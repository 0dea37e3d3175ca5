import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hertzfall.dsp.buffers.tape import Tape


@pytest.mark.parametrize("odd", [1.0, 2**-16, -1.5, np.nan, np.inf])
@pytest.mark.parametrize("before", [50, 990, 2500])
def test_it_halves_its_memory_for_sixteen_bits_and_changes_no_sample_of_any_kind(before, odd, random):
    tape, samples = Tape(1000, 2, thrifty=True), random.integers(-32_768, 32_768, (before + 30, 2)) / 32_768
    samples[0], samples[-5, 1] = (-1, 32_767 / 32_768), odd
    tape.write(samples[:before])
    assert tape._samples.nbytes == 4000
    assert_array_equal(tape.last(900), samples[:before][-900:])
    tape.write(samples[before:])
    assert_array_equal(tape.last(900), samples[-900:])
