import numpy as np
import scipy.signal
from numpy.testing import assert_allclose

from hertzfall.dsp.filters.fir_design import correction_taps
from support.signals import RATE, decibels


def test_the_correction_filter_undoes_a_response_without_delay():
    frequencies_hz = np.geomspace(10, 20_000, 300)
    response_db = -6 / (1 + (frequencies_hz / 20) ** 2) + 3 * np.exp(-(np.log(frequencies_hz / 9000) ** 2) * 4)
    taps = correction_taps(RATE, frequencies_hz, response_db)
    gains_db = decibels(np.abs(scipy.signal.freqz(taps, worN=frequencies_hz, fs=RATE)[1]) ** 2)
    assert_allclose(gains_db[frequencies_hz > 15], -response_db[frequencies_hz > 15], atol=0.02)
    assert np.abs(taps).argmax() == 0
