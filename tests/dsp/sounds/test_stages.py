"""Each stage of the search alone, on arrays."""

import numpy as np
import pytest
import scipy.ndimage

from hertzfall.dsp.sounds import envelope, grouping, peaks
from hertzfall.dsp.sounds.activity import ActivityDetector
from hertzfall.dsp.sounds.audibility import Masking, audibility_db, hearing_threshold_db
from hertzfall.dsp.sounds.cadence import as_temporal_four, is_temporal_three
from hertzfall.dsp.sounds.cells import Cells, Spectrogram, cell_of, frequency_of
from hertzfall.dsp.sounds.confirmation import Confirmed, confirm
from hertzfall.dsp.sounds.floor import mean_noise, noise_floor
from hertzfall.dsp.sounds.frames import HOP_S, LONG_S, FrameKind, Framer
from hertzfall.dsp.sounds.group import Group
from hertzfall.dsp.sounds.harmonics import harmonic_orders, series_with
from hertzfall.dsp.sounds.mains import MainsComb
from hertzfall.dsp.sounds.parameters import DEFAULTS
from hertzfall.dsp.sounds.rhythm import QUICK_FRAMES, Tolerances, rhythm_of_beeps, rhythm_of_envelope
from hertzfall.dsp.sounds.sound import Pattern
from hertzfall.dsp.sounds.track import Track
from hertzfall.dsp.sounds.tracker import follow
from support.signals import RATE, decibels

KIND = FrameKind(RATE, 65_536)
CELLS = Cells(KIND.bins, KIND.bin_hz)


def noise(random, size):
    return random.exponential(1, size).astype(np.float32)


def lobe(size, position, power):
    """A tone in a Hann frame, whose bins add up to its power."""
    away = np.arange(size) - position + 1e-9
    return (power / 1.5 * (np.sinc(away) / (1 - away**2)) ** 2).astype(np.float32)


def track(frequency_hz, power=1.0, start_s=0.0, absent_s=None):
    made = Track(0, Confirmed(frequency_hz, 2 / LONG_S, power, 1000, start_s, absent_s), start_s + 2, DEFAULTS)
    made.rate(20)
    return made


@pytest.mark.parametrize(("rate", "channels"), [(3000, 1), (2756, 2), (3000, 64)])
def test_a_long_blocks_hops_are_those_that_short_blocks_give(rate, channels, random):
    def hops(blocks):
        framer, found = Framer(rate, np.full(channels, 0.5)), []
        for stream in np.split(samples, [7777]):
            found += [hop for block in np.array_split(stream, blocks) for hop in framer.push(block)]
            framer.break_stream()
        return found

    samples = random.standard_normal((15_000, channels), np.float32)
    together, apart = hops(1), hops(50)
    assert [hop.long is None for hop in apart].count(True) == 6
    np.testing.assert_equal(together, apart)


def test_cells_keep_the_power_and_the_place_of_a_line():
    for frequency_hz in (50, 999, 7345.6):
        cells = CELLS.pool(lobe(KIND.bins, frequency_hz / KIND.bin_hz, 3))
        assert (cells.sum(), cells.argmax()) == (
            pytest.approx(3, rel=1e-3),
            pytest.approx(cell_of(frequency_hz), abs=0.6),
        )
        assert frequency_of(cell_of(frequency_hz)) == pytest.approx(frequency_hz)


def test_the_median_spectrum_is_numpys_of_the_last_nine_frames(random):
    spectrogram, frames = Spectrogram(64), noise(random, (40, 64))
    for frame in frames:
        spectrogram.add(frame, 0)
    assert spectrogram.median().tolist() == np.median(frames[-9:], axis=0).tolist()


def test_the_noise_floor_is_a_running_median_which_lines_do_not_raise(random):
    power = noise(random, 2048) * np.geomspace(1, 100, 2048, dtype=np.float32)
    power[100::37] *= 1e6
    errors_db = decibels(noise_floor(power, 64) / scipy.ndimage.median_filter(power, 64))[64:-64]
    assert np.abs(errors_db).mean() < 0.4


def test_the_noise_floor_passes_through_numpys_medians(random):
    power = noise(random, 1025)
    medians = [np.sort(power[centre - 32 : centre + 32])[32] for centre in range(48, 1000, 16)]
    assert noise_floor(power, 64)[48:1000:16] == pytest.approx(medians, rel=1 / 64)


@pytest.mark.parametrize("levels", [3, 1000])
def test_the_noise_beside_a_line_is_from_the_median_of_sixteen_bins_even_if_some_are_equal(levels, random):
    power = (1 + random.integers(levels, size=2048)).astype(np.float32)
    at = np.arange(20, 2000, 7)
    found = peaks.estimate(power, peaks.Peaks(at.astype(float), np.full(at.size, 2, np.int32)))[:, peaks.NOISE]
    medians = [max(np.sort(power[k - 18 : k - 2])[8], np.sort(power[k + 3 : k + 19])[8]) for k in at]
    assert found == pytest.approx(5 * np.array(medians) / np.log(2), rel=1 / 15)


def test_the_mean_noise_is_unbiased_in_narrow_cells(random):
    found = mean_noise(CELLS.pool(noise(random, KIND.bins)), CELLS, 64)
    assert decibels(found[50:1300].mean()) == pytest.approx(0, abs=0.5)


def test_peaks_are_picked_with_their_widths_and_close_ones_apart():
    power = 1 + lobe(512, 100.3, 1e4) + lobe(512, 104, 6e3) + 200 * np.exp(-(((np.arange(512) - 300) / 6) ** 2))
    found = peaks.pick_peaks(power.astype(np.float32), np.ones(512, np.float32), 10, 6, 10)
    assert (found.positions.tolist(), found.half_widths.tolist()) == (
        pytest.approx([100.3, 104, 300], abs=0.6),
        [2, 2, 10],
    )


@pytest.mark.parametrize("position", [200, 200.25, 200.5])
def test_an_estimate_has_a_lines_place_and_power_and_the_louder_sides_noise(position):
    power = lobe(512, position, 1e5) + np.where(np.arange(512) > 202, 4, 1).astype(np.float32)
    ((place, own, beside, _),) = peaks.estimate(power, peaks.Peaks(np.array([200.0]), np.array([2], np.int32)))
    assert (place, decibels(own)) == pytest.approx((position, 50), abs=0.01)
    assert beside == pytest.approx(5 * 4 / np.log(2), rel=0.15)


@pytest.mark.parametrize(("frames", "is_active", "count"), [(4, False, 0), (5, False, 1), (11, True, 0), (13, True, 1)])
def test_a_line_is_confirmed_after_five_frames_or_during_activity_thirteen(frames, is_active, count, random):
    spectrogram = Spectrogram(512)
    for frame in range(30):
        spectrogram.add(noise(random, 512) + lobe(512, 200, 1e5) * (frame >= 30 - frames), frame * HOP_S)
    found = confirm(spectrogram, peaks.Peaks(np.array([200.0]), np.array([2], np.int32)), is_active, DEFAULTS)
    expected = (200 / LONG_S, (30 - frames) * HOP_S, (29 - frames) * HOP_S)
    assert [(line.frequency_hz, line.start_s, line.absent_s) for line in found] == [
        pytest.approx(expected, abs=0.01)
    ] * count


def test_the_highest_peaks_of_noise_are_not_confirmed(random):
    spectrogram = Spectrogram(4096)
    for frame in range(32):
        spectrogram.add(noise(random, 4096), frame * HOP_S)
    highest = np.sort(spectrogram.median()[20:1300].argsort()[-50:]) + 20.0
    assert confirm(spectrogram, peaks.Peaks(highest, np.full(50, 2, np.int32)), False, DEFAULTS) == []


@pytest.mark.parametrize(("has_notes", "is_active"), [(False, False), (True, True)])
def test_activity_is_tones_that_come_and_go_and_not_a_noise_that_swells(has_notes, is_active, random):
    detector = ActivityDetector(DEFAULTS)
    for frame in range(30):
        cells = noise(random, CELLS.count) * 1.3**frame
        cells[random.integers(130, 3000, 30 * has_notes)] *= 1e4
        detector.add(cells)
    assert (detector.is_active, detector.rival_power > 0) == (is_active, is_active)


def test_a_track_follows_a_glide_coasts_under_noise_and_stops_after_four_seconds_without_its_line(random):
    own, now_s = track(1000, 1e4), 2.0

    def hear(frames):
        nonlocal now_s
        for frame in frames:
            now_s += HOP_S
            follow([own], frame, KIND, now_s, False, DEFAULTS)

    hear(noise(random, KIND.bins) + lobe(KIND.bins, hz / KIND.bin_hz, 1e4) for hz in np.linspace(1000, 1060, 13))
    hear(1e5 * noise(random, KIND.bins) for _ in range(15))
    assert (own.frequency_hz, own.state) == (pytest.approx(1060, abs=0.2), "sounding")
    hear(noise(random, KIND.bins) for _ in range(12))
    assert own.state == "stopped"


@pytest.mark.parametrize(
    ("frequencies_hz", "anchor", "series"),
    [([150, 250, 333, 350], 0, [0, 1, 3]), ([1000, 1200], 0, []), ([60, 100, 120, 180, 240], 1, [])],
)
def test_the_sieve_finds_a_series_and_no_chance_ratio(frequencies_hz, anchor, series):
    assert series_with(np.array(frequencies_hz, float), np.full(len(frequencies_hz), 0.1), anchor, DEFAULTS) == series


@pytest.mark.parametrize(("side_power", "orders"), [(0.01, [0, 1, 0, 2]), (0.05, [1, 2, 3, 4])])
def test_the_fundamental_is_the_highest_that_holds_97_percent_of_the_power(side_power, orders):
    powers = np.array([side_power, 1, side_power, 0.5])
    assert harmonic_orders(np.array([25.0, 50, 75, 100]), np.full(4, 0.1), powers, 1, DEFAULTS) == orders


@pytest.mark.parametrize(("absent_s", "groups"), [(10.7, 1), (12.0, 2), (None, 2)])
def test_lines_whose_onsets_agree_within_a_second_are_one_group(absent_s, groups):
    first, second = Group(1, track(1000, 1, 10.3, 10), DEFAULTS), Group(2, track(1731, 1, 12.3, absent_s), DEFAULTS)
    assert len(grouping.join_by_onset([first], second, False, DEFAULTS)) == groups


@pytest.mark.parametrize(("power", "groups"), [(0.5, 1), (10, 2)])
def test_a_later_harmonic_joins_unless_it_is_the_louder(power, groups):
    first, second = Group(1, track(100), DEFAULTS), Group(2, track(300, power, 20, 19.5), DEFAULTS)
    assert len(grouping.join_by_harmonics([first, second], second, DEFAULTS)) == groups


@pytest.mark.parametrize(("orders", "count"), [((), 0), ((3,), 0), ((2, 4, 6), 3)])
def test_the_comb_needs_several_harmonics(orders, count, random):
    comb, floor = MainsComb(DEFAULTS), np.ones(1024, np.float32)
    hum = sum(lobe(1024, 50.4 * order * LONG_S, 2.5) for order in orders)
    for turn in range(40):
        found = comb.add(random.gamma(4, 1 / 4, 1024).astype(np.float32) + hum, floor, [], turn * 4 * HOP_S)
    clear = [line.frequency_hz for line in found if line.power > 1]
    assert clear == pytest.approx([50.4 * order for order in orders[:count]], abs=0.2)


def enveloped(powers):
    return np.column_stack([np.full(len(powers), 130.0), powers, np.full(len(powers), 1e-6), powers])


def test_a_beep_has_its_start_length_and_level_and_a_swell_is_none():
    powers = np.r_[np.zeros(10), 0.25, np.ones(19), 0.25, np.zeros(9), np.sin(np.linspace(0, np.pi, 60)) ** 2] + 1e-6
    beeps = np.empty((4, envelope.BEEP_COLUMNS))
    count, _ = envelope.find_beeps(enveloped(powers), 30.0, 5.0, 0.3, beeps)
    assert (count, *beeps[0, :4]) == pytest.approx((1, 10, 20, 130, 1), abs=0.01)


@pytest.mark.parametrize(
    ("starts_s", "pattern"),
    [([0, 1, 2], (0.5, 0.5, 1, 1)), ([0, 1, 2, 4], (0.5, 0.5, 4, 3)), ([0, 1], None), ([0, 1, 2.3, 2.9], None)],
)
def test_the_times_of_beeps_give_their_pattern(starts_s, pattern):
    beeps = np.array([(start_s / envelope.STEP_S, 0.5 / envelope.STEP_S, 130, 1, 1e-6) for start_s in starts_s])
    rhythm = rhythm_of_beeps(beeps, envelope.STEP_S, Tolerances.of(DEFAULTS))
    assert (rhythm and rhythm.pattern) == (pattern and pytest.approx(pattern))


def test_the_autocorrelation_gives_the_period_of_shallow_pulses_and_none_for_noise(random):
    pulses = np.where(np.arange(QUICK_FRAMES) % 14.6 < 11, 1, 0.3) * random.uniform(0.9, 1.1, QUICK_FRAMES)
    assert rhythm_of_envelope(enveloped(pulses), 0, 1.0, DEFAULTS).pattern.period_s == pytest.approx(14.6, abs=0.2)
    assert rhythm_of_envelope(enveloped(random.exponential(1, QUICK_FRAMES)), 0, 1.0, DEFAULTS) is None


def test_cadences_are_known_20_percent_off_their_pace():
    paces = (0.6, 0.8, 1, 1.2, 1.5)
    assert [is_temporal_three(Pattern(p / 2, p / 2, 4 * p, 3)) for p in paces] == [False, True, True, True, False]
    series = Pattern(0.1, 0.1, 0.2, 1)
    assert [bool(as_temporal_four(series, *each)) for each in ((4, 4), (4, 1), (5, 4))] == [True, False, False]


@pytest.mark.parametrize("frequency_hz", [1000, 4000])
def test_masking_by_flat_noise_is_the_formulas(frequency_hz):
    masking = Masking(CELLS)
    masking.noise = (1e-6 * CELLS.widths_hz).astype(np.float32)
    (found_db,) = masking.audibility_db(np.array([float(frequency_hz)]), np.array([0.01]))
    assert found_db == pytest.approx(audibility_db(frequency_hz, 0.01, 1e-6), abs=0.1)


def test_the_threshold_of_hearing_is_the_standards():
    assert [hearing_threshold_db(hz) for hz in (25, 1000, 16_000)] == pytest.approx([68.7, 2.4, 40.2])
