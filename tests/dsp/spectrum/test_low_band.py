import numpy as np
import pytest

from hertzfall.dsp import Stft
from hertzfall.dsp.spectrum.low_band import LowBand, mixed_power
from hertzfall.dsp.spectrum.resolutions import Resolutions


def lows_db(rate, shortest, frequency_hz):
    resolutions = Resolutions(rate, shortest)
    band, size = LowBand(resolutions, 1, 0), resolutions.sizes[1]
    samples = np.sin(2 * np.pi * frequency_hz / rate * np.arange(size + band.run_in)).astype(np.float32)[:, None]
    for block in np.array_split(samples, 7):
        band.add(block)
    stft = Stft(size // band.factor, 1, "flat-top")
    power = mixed_power(stft, band.tape.last(stft.fft_size), np.ones(1), resolutions.low_bins(1))
    return 10 * np.log10(power.max()), band, resolutions.reach_hz(1)


@pytest.mark.parametrize(("rate", "shortest"), [(16_000, 1024), (44_100, 4096), (48_000, 256), (192_000, 16_384)])
def test_the_lows_keep_their_level_and_nothing_folds_onto_them(rate, shortest):
    _, band, top_hz = lows_db(rate, shortest, 100)
    assert band.factor > 1
    assert lows_db(rate, shortest, top_hz)[0] == pytest.approx(0, abs=0.02)
    for folding_hz in (band.sample_rate - top_hz, band.sample_rate - 20, rate / 2 - 50)[: band.factor - 1]:
        assert lows_db(rate, shortest, folding_hz)[0] < -127


def test_a_click_lies_where_the_delay_says():
    band, samples = LowBand(Resolutions(48_000, 4096), 1, 0), np.zeros((5003, 1), np.float32)
    samples[2000] = 1
    band.add(samples)
    low = band.tape.last(1000)[:, 0]
    ago = np.average(np.arange(len(low))[::-1], weights=low) * band.factor + band.delay
    assert len(samples) - ago == pytest.approx(2000, abs=1)
