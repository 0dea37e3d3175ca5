import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from hertzfall.dsp.measure.transfer import measure_transfer, survey_transfer
from support.signals import RATE, coloured_noise, decibels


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


def hall(random, decay_s):
    """The direct sound at sample 1300, a stronger and duller echo 10 ms later, and then the room's ringing."""
    tail = random.standard_normal(round(decay_s * RATE)) * 10 ** (
        -3 * np.arange(round(decay_s * RATE)) / RATE / decay_s
    )
    response = np.r_[np.zeros(1500), (1 + decay_s) * tail / np.linalg.norm(tail)]
    response[1300] = 0.6
    response[1776:1785] += np.hanning(9)
    return response


def octave_gains_db(response):
    hz = np.linspace(0, RATE / 2, response.size)
    return [decibels(np.mean(np.abs(response[(hz > low) & (hz < 2 * low)]) ** 2)) for low in 88 * 2 ** np.arange(7)]


@pytest.mark.parametrize(("decay_s", "seconds", "points"), [(0.05, 4, 8192), (4, 12, 131_072)])
def test_in_a_room_the_delay_is_the_direct_sounds_and_the_frames_are_long_enough(decay_s, seconds, points, random):
    x, room = coloured_noise(random, seconds * RATE, 1), hall(random, decay_s)
    survey = survey_transfer(x, scipy.signal.fftconvolve(x, room)[: x.size], RATE, 8192, 1 << 17)
    assert (survey.transfer.delay, survey.transfer.impulse.size) == (pytest.approx(1300, abs=0.5), points)
    assert octave_gains_db(survey.transfer.response) == pytest.approx(
        octave_gains_db(np.fft.rfft(room, 1 << 19)), abs=2
    )
    assert (survey.rings_on, survey.drift, survey.coherence > 0.5) == (False, 0, True)


def test_a_room_that_outlasts_the_frames_is_noticed(random):
    x = coloured_noise(random, 4 * RATE, 1)
    assert survey_transfer(x, scipy.signal.fftconvolve(x, hall(random, 4))[: x.size], RATE, 8192, 1 << 17).rings_on


def test_noise_alone_does_not_lengthen_the_frames(random):
    x = coloured_noise(random, 12 * RATE, 1)
    survey = survey_transfer(x, x + coloured_noise(random, x.size, 1), RATE, 8192, 1 << 17)
    assert (survey.transfer.impulse.size, survey.coherence, survey.drift) == (8192, pytest.approx(0.5, abs=0.1), 0)


@pytest.mark.parametrize("ppm", [-120, 5, 40])
def test_drift_between_two_clocks_is_measured_through_a_room(ppm, random):
    x = coloured_noise(random, 1 << 19, 1)
    y = scipy.signal.resample(scipy.signal.fftconvolve(x, hall(random, 0.2))[: x.size], round(x.size * (1 + ppm / 1e6)))
    assert 1e6 * survey_transfer(x[:400_000], y[:400_000], RATE, 8192, 8192).drift == pytest.approx(ppm, rel=0.1, abs=1)
