import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from hertzfall.dsp.measure.transfer import measure_transfer
from support.signals import RATE, coloured_noise


def delayed(samples, delay):
    return np.fft.irfft(np.fft.rfft(samples) * np.exp(-2j * np.pi * np.fft.rfftfreq(samples.size) * delay))


@pytest.mark.parametrize("delay", [0, 0.37, -12.5, 20_000.81])
@pytest.mark.parametrize("gain", [0.5, -1])
def test_delay_is_found_to_a_fraction_of_a_sample_and_taken_out(delay, gain, random):
    x = coloured_noise(random, 4 * RATE, 1)
    result = measure_transfer(x, gain * delayed(x, delay) + 0.002 * random.standard_normal(x.size), 4096)
    assert result.delay == pytest.approx(delay, abs=0.02)
    assert_allclose(result.response[2:1700], gain, atol=0.05)  # four times the noise in the top bins
    assert result.impulse[result.lead] == pytest.approx(gain, abs=0.01)


def test_a_known_filter_and_scipys_estimates(random):
    b, a = scipy.signal.butter(2, [300, 6000], "bandpass", fs=RATE)
    x = random.standard_normal(4 * RATE)
    y = scipy.signal.lfilter(b, a, x) + 0.1 * random.standard_normal(x.size)
    result = measure_transfer(x, y, 2048, compensate=False)
    options = {"nperseg": 2048, "noverlap": 1536, "detrend": False}
    assert_allclose(result.response, scipy.signal.freqz(b, a, 1025, include_nyquist=True)[1], atol=0.03)
    assert_allclose(
        result.response, scipy.signal.csd(x, y, **options)[1] / scipy.signal.welch(x, **options)[1], atol=0.01
    )
    assert_allclose(result.coherence, scipy.signal.coherence(x, y, **options)[1], atol=0.04)
