import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from hertzfall.dsp import SpectrumAnalyser
from hertzfall.dsp.filters.fir_design import correction_taps
from hertzfall.dsp.filters.weighting import weighting_gain
from hertzfall.dsp.measure.bands import FRACTIONS, Bands, WholeBands
from hertzfall.dsp.measure.pitch import FRAME_S, find_pitch
from hertzfall.dsp.measure.scope import sweep
from hertzfall.dsp.measure.transfer import measure_transfer
from hertzfall.server.measurements import distortion_figures
from support.signals import RATE, coloured_noise, decibels, sine

ONE = np.ones(1)


def column(samples):
    return np.asarray(samples, np.float32)[:, None]


def whole_bands(samples, fraction=3):
    whole = WholeBands(Bands(RATE, fraction), 1)
    for block in np.array_split(column(samples), 7):
        whole.add(block)
    return whole.finish(ONE)


def test_centres_are_those_of_iec_61260():
    thirds = Bands(RATE, 3)
    assert_allclose(thirds.centres_hz, 10 ** (np.arange(13, 44) / 10))
    assert thirds.nominal_hz[:4] + thirds.nominal_hz[-2:] == [20, 25, 31.5, 40, 16_000, 20_000]
    assert Bands(RATE, 1).nominal_hz == [16, 31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16_000]
    assert np.isclose(Bands(RATE, 12).edges_hz, 1000).any()


@pytest.mark.parametrize("fraction", FRACTIONS)
def test_a_tone_at_a_centre_reads_its_level(fraction):
    bands = Bands(RATE, fraction)
    for index in (0, 1, 5, -1):
        split, _ = bands.of_samples(column(sine(bands.centres_hz[index], -6, bands.points)), ONE)
        assert decibels(split[1:-1][index]) == pytest.approx(-6, abs=0.05)


def test_bands_add_up_to_the_total_even_with_a_tone_on_an_edge(random):
    bands = Bands(RATE, 3)
    samples = sine(bands.edges_hz[3], -20, 3 * RATE) + sine(bands.edges_hz[20], -20, 3 * RATE)
    assert decibels(bands.of_samples(column(samples), ONE)[0][1:-1].sum()) == pytest.approx(-16.99, abs=0.01)
    for count in (5, 100_000):
        samples = random.standard_normal(count) + 1
        assert whole_bands(samples).sum() == pytest.approx(2 * np.mean(samples**2), rel=1e-4)


def test_pink_noise_is_flat(random):
    count = 60 * RATE
    spectrum = np.exp(2j * np.pi * random.random(count // 2 + 1)) / np.sqrt(1 + np.arange(count // 2 + 1))
    assert np.ptp(decibels(whole_bands(np.fft.irfft(spectrum))[1:-1])) < 0.2


@pytest.mark.parametrize("frequency_hz", [31.7, 997, 1365 * RATE / 65_536, 1365.5 * RATE / 65_536, 4321.1])
def test_distortion_of_a_constructed_signal(frequency_hz, random):
    count, noise_db = 6 * RATE, -70
    samples = sum(sine(order * frequency_hz, db, count, order) for order, db in ((1, -3), (2, -63), (3, -53), (5, -73)))
    samples += 10 ** (noise_db / 20) / np.sqrt(2) * random.standard_normal(count) + 0.01
    harmonics, noise = 10**-6 + 10**-5 + 10**-7, 10 ** ((noise_db + 3) / 10)
    figures = distortion_figures(column(samples), RATE, ONE)
    assert figures.fundamental_hz == pytest.approx(frequency_hz, abs=0.001)
    assert {each.order: each.relative_db for each in figures.harmonics} == pytest.approx(
        {2: -60, 3: -50, 5: -70}, abs=0.1
    )
    measured = [
        figures.fundamental_db,
        figures.thd_db,
        figures.thd_n_db,
        figures.sinad_db,
        figures.snr_db,
        figures.sfdr_db,
    ]
    both_db = decibels(harmonics + noise)
    assert measured == pytest.approx([-3, decibels(harmonics), both_db, -both_db, -decibels(noise), 50], abs=0.1)


def test_an_ideal_dithered_24_bit_tone_is_cleaner_than_130_db(random):
    dither = random.random(2 * RATE) - random.random(2 * RATE)
    figures = distortion_figures(column(np.rint(2**23 * sine(997, -0.1, 2 * RATE) + dither) / 2**23), RATE, ONE)
    assert figures.thd_n_db == pytest.approx(-141.4, abs=0.5)
    assert "upper bound" in figures.detail


@pytest.mark.parametrize(
    "make", [np.zeros, lambda count: coloured_noise(np.random.default_rng(1), count, 1), lambda _: np.ones(5)]
)
def test_with_no_clear_tone_or_pitch_it_says_so(make):
    figures = distortion_figures(column(make(RATE)), RATE, ONE)
    assert (figures.thd_db, "no clear tone" in figures.detail) == (None, True)
    assert find_pitch(column(make(round(FRAME_S * RATE))), RATE, ONE) is None


@pytest.mark.parametrize(
    "levels_db",
    [
        {1: 0},
        {1: -30, 2: 0, 3: -6, 4: -3},
        {2: 0, 3: 0, 4: 0},
        {3: 0, 4: -3, 5: -6},
        {n: -20 * np.log10(n) for n in range(1, 9)},
    ],
    ids=["sine", "weak", "missing", "two missing", "sawtooth"],
)
def test_pitch_is_the_fundamentals(levels_db, random):
    count = round(FRAME_S * RATE)
    for frequency_hz in np.geomspace(30, 2500, 25):
        samples = sum(
            sine(order * frequency_hz, db - 20, count, random.uniform(0, 7)) for order, db in levels_db.items()
        )
        found = find_pitch(column(samples + 0.001 * random.standard_normal(count)), RATE, ONE)
        assert abs(1200 * np.log2(found.frequency_hz / frequency_hz)) < (1 if frequency_hz > 60 else 5)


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


def test_the_correction_filter_undoes_a_response_without_delay():
    frequencies_hz = np.geomspace(10, 20_000, 300)
    response_db = -6 / (1 + (frequencies_hz / 20) ** 2) + 3 * np.exp(-(np.log(frequencies_hz / 9000) ** 2) * 4)
    taps = correction_taps(RATE, frequencies_hz, response_db)
    gains_db = decibels(np.abs(scipy.signal.freqz(taps, worN=frequencies_hz, fs=RATE)[1]) ** 2)
    assert_allclose(gains_db[frequencies_hz > 15], -response_db[frequencies_hz > 15], atol=0.02)
    assert np.abs(taps).argmax() == 0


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


@pytest.mark.parametrize("zero_padding", [2, 16])
def test_zero_padding_adds_bins_and_leaves_levels_and_peaks(zero_padding):
    samples = sine(997, -6, 1024)
    plain, padded = SpectrumAnalyser(RATE, 1024), SpectrumAnalyser(RATE, 1024, zero_padding=zero_padding)
    expected = np.abs(np.fft.rfft(samples * scipy.signal.get_window("hann", 1024), 1024 * zero_padding) / 256) ** 2
    assert_allclose(padded.push(samples)[0, 1:-1], expected[1:-1], atol=3e-7)
    plain.push(samples)
    assert_allclose(np.array(padded.peaks())[:, :2], np.array(plain.peaks())[:, :2], atol=1e-4)


def test_weighting_the_spectrum_moves_levels_and_their_order_but_no_frequency():
    analyser = SpectrumAnalyser(RATE, weighting="A")
    analyser.push(sine(103, -10, 4096) + sine(2000, -20, 4096))
    expected = [(hz, db + decibels(weighting_gain("A", hz))) for hz, db in ((2000, -20), (103, -10))]
    assert_allclose(np.array(analyser.peaks())[:, :2], expected, atol=0.002)
