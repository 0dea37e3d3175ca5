import numpy as np
import pytest
import scipy.signal

from hertzfall.dsp import signals
from support.signals import RATE, decibels, sine


def test_a_tone_goes_on_smoothly_from_block_to_block():
    tone = signals.tone(RATE, 997.3, -6)
    np.testing.assert_allclose(np.concatenate([tone(n) for n in (1, 100, 4099)]), sine(997.3, -6, 4200, 0), atol=1e-9)


def test_a_sweep_takes_equal_time_for_each_octave():
    samples = signals.sweep(RATE, 100, 1600, 0)(10 * RATE)
    crossings = [np.count_nonzero(np.diff(part > 0)) for part in np.split(samples, 4)]
    np.testing.assert_allclose(np.diff(np.log2(crossings)), 1, atol=0.01)


def test_white_noise_has_its_level_as_rms(random):
    assert decibels(2 * np.mean(signals.white_noise(-20, random)(RATE) ** 2)) == pytest.approx(-20, abs=0.1)


def test_pink_noise_has_its_level_and_equal_power_in_each_octave(random):
    samples = signals.pink_noise(RATE, -20, random)(60 * RATE)
    assert decibels(2 * np.mean(samples**2)) == pytest.approx(-20, abs=0.15)
    frequencies_hz, density = scipy.signal.welch(samples, RATE, nperseg=RATE)
    octaves = [density[(frequencies_hz >= low) & (frequencies_hz < 2 * low)].sum() for low in 40 * 2 ** np.arange(9)]
    assert np.ptp(decibels(np.array(octaves))) < 0.4
