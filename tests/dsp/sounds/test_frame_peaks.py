"""A display's peaks, judged by the recent past."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal

from hertzfall.dsp import SpectrumAnalyser
from hertzfall.dsp.sounds.frame_peaks import PeakMerger
from hertzfall.dsp.sounds.search import SoundSearch
from support.scenes import NOISES, lines, music, quiet_room, shaped_noise, speech, times
from support.signals import RATE, column, decibels


def frames_and_peaks(samples, from_s=2.0, every=3, **settings):
    """Yield the time, the power and the peaks of every few frames, as a worker would give them."""
    analyser, search, samples = SpectrumAnalyser(RATE, **settings), SoundSearch(RATE, np.ones(1)), column(samples)
    merger = PeakMerger(RATE / analyser.fft_size, 1, analyser.noise_bandwidth_hz, 1.0, "Z", 1.0)
    step = every * analyser.hop
    for end in range(step, len(samples), step):
        frames = analyser.push(samples[end - step : end])
        if end >= from_s * RATE:
            found = analyser.peak_finder.find(frames[-1], 100, averages=analyser.independent_averages, bumps_too=True)
            yield end / RATE, frames[-1], merger.merge(found, frames[-1], search.spectra[0], 0, RATE)
        search.push(samples[end - step : end])


def all_peaks(samples, **options):
    return [peaks for *_, peaks in frames_and_peaks(samples, **options)]


def has(peaks, frequency_hz, within_hz):
    return any(abs(peak.frequency_hz - frequency_hz) < within_hz for peak in peaks)


@pytest.fixture(scope="module", params=NOISES)
def noisy_room(request):
    random = np.random.default_rng(2718)
    return shaped_noise(random, 20, -30, NOISES[request.param]) + quiet_room(random, 20)


@pytest.mark.parametrize("settings", [{}, {"fft_size": 1024, "every": 12}, {"averaging": "linear"}])
def test_noise_of_any_shape_seldom_has_a_peak(noisy_room, settings):
    answers = all_peaks(noisy_room, **settings)
    assert np.mean([bool(peaks) for peaks in answers]) <= 0.03


def test_the_mains_is_sharpened_in_brown_noise(random):
    answers = all_peaks(lines({50.03: -45}, 30) + shaped_noise(random, 30, -42, NOISES["brown"]))
    assert np.mean([has(peaks, 50.03, 0.1) for peaks in answers]) >= 0.95


@pytest.mark.parametrize("wanted", [[27.5 * order for order in range(1, 30)], [1000, 1010], [47.3, 50]])
def test_lines_closer_than_the_bins_are_told_apart(wanted, random):
    for peaks in all_peaks(lines(dict.fromkeys(wanted, -40), 3) + quiet_room(random, 3)):
        assert sorted(peak.frequency_hz for peak in peaks) == pytest.approx(wanted, abs=0.05)
        assert [peak.level_db for peak in peaks] == pytest.approx([-40] * len(wanted), abs=0.7)


@pytest.mark.parametrize("frequency_hz", [131.3, 997, 12_345.678])
def test_a_clean_tone_keeps_its_accuracy(frequency_hz):
    for (peak,) in all_peaks(lines({frequency_hz: -6}, 3)):
        assert peak[:2] == pytest.approx((frequency_hz, -6), abs=0.0005)


@pytest.mark.parametrize(("shape", "frequency_hz"), [("rumble", 150), ("third", 1000), ("pink", 5000)])
def test_a_new_tone_is_listed_from_its_first_whole_frame_to_its_last(shape, frequency_hz, random):
    samples = lines({frequency_hz: -20}, 8, 3, 6) + shaped_noise(random, 8, -35, NOISES[shape]) + quiet_room(random, 8)
    for time_s, _, peaks in frames_and_peaks(samples, every=1):
        if not (3 < time_s < 3.086 or 6 < time_s < 6.086):
            assert has([peak for peak in peaks if peak.level_db > -23], frequency_hz, 3) == (3 < time_s <= 6), time_s


def test_the_faint_chirps_that_a_codec_leaves_in_noise_are_not_listed_but_a_new_tone_as_faint_is(random):
    samples = shaped_noise(random, 6, -20, NOISES["rumble"]) + lines({9000: -70}, 6, 4)
    for start in range(0, len(samples) - 4096, 4096):
        samples[start : start + 4096] += lines({random.uniform(14_800, 15_200): -70}, 4096 / RATE) * np.hanning(4096)
    answers = all_peaks(samples, from_s=4.09)
    assert all(has(peaks, 9000, 1) for peaks in answers)
    assert np.mean([has(peaks, 15_000, 300) for peaks in answers]) < 0.1


def test_a_step_in_frequency_shows_at_once():
    samples = lines({1000: -20}, 5, speed=np.where(times(5) < 3, 1, 1.002))
    assert all([round(peak.frequency_hz, 2) for peak in peaks] == [1002] for peaks in all_peaks(samples, from_s=3.09))


def test_a_tone_with_vibrato_stays_listed(random):
    samples = lines({2000: -30}, 6, speed=1 + 0.005 * np.sin(2 * np.pi * 5 * times(6))) + quiet_room(random, 6)
    for loudest, *_ in all_peaks(samples):
        assert loudest[:2] == (pytest.approx(2000, abs=11), pytest.approx(-30, abs=1))


@pytest.mark.parametrize("ground", [speech, music])
def test_a_clear_bump_of_the_trace_is_in_the_list(ground, random):
    listed = []
    for _, power, peaks in frames_and_peaks(ground(random, 12) + quiet_room(random, 12)):
        levels_db = decibels(power)
        tops, _ = scipy.signal.find_peaks(levels_db, scipy.ndimage.median_filter(levels_db, 41) + 20, prominence=20)
        listed += [has(peaks, top * RATE / 4096, 18) for top in tops]
    assert (len(listed) > 50, np.mean(listed) > 0.95) == (True, True), np.mean(listed)
