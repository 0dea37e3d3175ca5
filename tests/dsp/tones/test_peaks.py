import numpy as np
import pytest

from hertzfall.dsp import WINDOWS, Peak, SpectrumAnalyser
from support.signals import RATE, click, coloured_noise, sine

N = 4096
BIN_HZ = RATE / N


def peaks_of(analyser, samples, count=10):
    analyser.push(samples)
    return analyser.peaks(count)


def share_with_peaks(analyser, samples):
    return np.mean([bool(peaks_of(analyser, block)) for block in samples.reshape(-1, N)])


@pytest.mark.parametrize("window", [name for name in WINDOWS if name != "rectangular"])
def test_a_clean_tone_is_measured_between_the_bins_and_has_no_side_lobe_peaks(window, random):
    within_hz, within_db = (0.001, 0.01) if window == "hann" else (0.01 * BIN_HZ, 0.05)
    analyser = SpectrumAnalyser(RATE, N, 0, window)
    for frequency_hz in [*np.geomspace(100, 20_000, 300), 100 * BIN_HZ, 100.5 * BIN_HZ]:
        level_db = random.uniform(-90, 0)
        (peak,) = peaks_of(analyser, sine(frequency_hz, level_db, N, random.uniform(0, 7)))
        assert peak.frequency_hz == pytest.approx(frequency_hz, abs=within_hz)
        assert peak.level_db == pytest.approx(level_db, abs=within_db)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("fft_size", [32, 256, 65_536])
def test_one_tone_is_one_peak_at_any_size(window, fft_size):
    (peak,) = peaks_of(SpectrumAnalyser(RATE, fft_size, 0, window), sine(12_062, -6, fft_size))
    assert peak.frequency_hz == pytest.approx(12_062, abs=0.1 * RATE / fft_size)


@pytest.mark.parametrize("snr_db", [0, 10, 20, 40])
def test_the_error_in_noise_is_within_two_and_a_half_times_the_cramer_rao_bound(snr_db, random):
    analyser, sigma = SpectrumAnalyser(RATE, N, 0), np.sqrt(0.5 / 10 ** (snr_db / 10))
    errors = [
        peaks_of(analyser, sine(hz, 0, N, random.uniform(0, 7)) + sigma * random.standard_normal(N))[0].frequency_hz
        - hz
        for hz in random.uniform(100, 20_000, 500)
    ]
    bound_hz = RATE / (2 * np.pi) * np.sqrt(24 * sigma**2 / (N * (N**2 - 1)))
    assert np.sqrt(np.mean(np.square(errors))) < 2.5 * bound_hz


@pytest.mark.parametrize("window", ["hann", "blackman-harris", "flat-top", "kaiser"])
def test_a_tone_80_db_below_another_and_40_bins_away_is_found(window, random):
    analyser = SpectrumAnalyser(RATE, N, 0, window)
    for loud_hz in random.uniform(700, 19_000, 60):
        faint_hz = loud_hz + random.choice([-40, 40]) * BIN_HZ
        _, faint = peaks_of(analyser, sine(loud_hz, -3, N) + sine(faint_hz, -83, N, 1.0))
        assert faint.frequency_hz == pytest.approx(faint_hz, abs=0.3 * BIN_HZ)


@pytest.mark.parametrize("samples", [np.zeros(N), np.full(N, 0.5), click(N, 2000)], ids=["silence", "offset", "click"])
def test_what_holds_no_tone_gives_no_peak(samples):
    assert peaks_of(SpectrumAnalyser(RATE), samples) == []


@pytest.fixture(scope="module", params=[0, 1], ids=["white", "pink"])
def long_noise(request):
    return coloured_noise(np.random.default_rng(2718), 1024 * N, request.param)


@pytest.mark.parametrize("window", WINDOWS)
def test_noise_gives_a_peak_in_under_one_frame_in_a_hundred(window, long_noise):
    assert share_with_peaks(SpectrumAnalyser(RATE, N, 0, window), long_noise) < 0.01


def test_the_edges_of_a_band_of_noise_are_not_tones(random):
    spectrum = np.fft.rfft(random.standard_normal(1024 * N))
    frequencies_hz = np.fft.rfftfreq(1024 * N, 1 / RATE)
    spectrum[(frequencies_hz < 2000) | (frequencies_hz > 8000)] *= 1e-4
    assert share_with_peaks(SpectrumAnalyser(RATE, N, 0), np.fft.irfft(spectrum)) < 0.02


def test_every_harmonic_of_mains_hum_is_found(random):
    hum = sum(sine(50 * order, -30 - order, N, order**2) for order in range(1, 21))
    peaks = peaks_of(SpectrumAnalyser(RATE), hum + 1e-4 * random.standard_normal(N), 100)
    np.testing.assert_allclose([peak.frequency_hz for peak in peaks], 50 * np.arange(1, 21), atol=0.5)


def test_averaging_reveals_a_tone_that_single_frames_hide(random):
    samples = sine(5000, -47, 256 * N) + 0.06 * random.standard_normal(256 * N)  # 6 dB above the noise in its bin
    assert share_with_peaks(SpectrumAnalyser(RATE), samples) < 0.05
    (peak,) = peaks_of(SpectrumAnalyser(RATE, averaging="linear", average_frames=1000), samples)
    assert peak.frequency_hz == pytest.approx(5000, abs=BIN_HZ / 2)


def test_snr_is_over_the_mean_noise_in_one_bin(random):
    analyser = SpectrumAnalyser(RATE, N, 0)
    ratios_db = [
        peaks_of(analyser, sine(5000, -20, N) + 0.01 * random.standard_normal(N))[0].snr_db for _ in range(100)
    ]
    assert np.mean(ratios_db) == pytest.approx(-20 - 10 * np.log10(4 * 0.01**2 * 1.5 / N), abs=1)


def test_a_tone_reads_the_same_on_the_density_scale():
    (peak,) = peaks_of(SpectrumAnalyser(RATE, scale="density"), sine(997, -6, N))
    assert peak.level_db == pytest.approx(-6, abs=0.01)


def test_peaks_come_loudest_first_up_to_the_count():
    samples = sine(500, -30, N) + sine(1500, -10, N) + sine(4000, -20, N)
    assert [round(peak.frequency_hz) for peak in peaks_of(SpectrumAnalyser(RATE), samples, 2)] == [1500, 4000]


@pytest.mark.parametrize(
    ("hz", "note", "cents"), [(440, "A4", 0), (261.626, "C4", 0), (1000, "B5", 21.3), (50, "G1", 35)]
)
def test_a_peak_knows_its_note(hz, note, cents):
    assert (Peak(hz, 0, 0).note, Peak(hz, 0, 0).cents) == (note, pytest.approx(cents, abs=0.1))
