"""Decay times, clarity, modes and curves, of responses that are given."""

import numpy as np
import pytest
from scipy import signal

from hertzfall.dsp import room_parameters
from hertzfall.dsp.room.decay_map import decay_map
from hertzfall.dsp.room.impulse import Impulse
from hertzfall.dsp.room.modes import room_modes
from hertzfall.dsp.room.response import frequency_response
from support.rooms import RATE, made_room


def ringing(modes, length_s):
    times_s = np.arange(round(length_s * RATE)) / RATE
    return sum(np.sin(2 * np.pi * hz * times_s) * 10 ** (-3 * times_s / decay_s) for hz, decay_s in modes)


def noisy(response, under_db, length_s=3):
    """The noise is given against the response's first 10 ms."""
    noise = np.random.default_rng(5).standard_normal(length_s * RATE) * response[: RATE // 100].std()
    return np.pad(response, (0, len(noise) - len(response))) + noise * 10 ** (-under_db / 20)


def test_each_octave_gives_the_figures_of_its_own_exponential_decay():
    decays = {125: 2.0, 500: 1.6, 2000: 1.2}
    bands = {each.centre_hz: each for each in room_parameters(np.r_[np.zeros(99), ringing(decays.items(), 3)], RATE)}
    for hz, decay_s in decays.items():
        assert bands[hz][1:4] == pytest.approx([decay_s] * 3, rel=0.02)
        clarities_db = [10 * np.log10(10 ** (6 * early_s / decay_s) - 1) for early_s in (0.05, 0.08)]
        assert bands[hz][4:6] == pytest.approx(clarities_db, abs=0.3)
    assert (bands[8000].t30_s, bands[8000].reason) == (None, "sample-rate")


@pytest.mark.parametrize(("under_db", "known"), [(50, 3), (40, 2), (27, 1), (10, 0)])
def test_noise_takes_away_the_times_that_it_reaches_and_lengthens_no_other(under_db, known):
    clean, band = (room_parameters(each, RATE)[5] for each in (made_room(), noisy(made_room(), under_db)))
    assert band[1 : 1 + known] == pytest.approx(clean[1 : 1 + known], rel=0.03)
    assert band[1 + known : 4] == (None,) * (3 - known)
    assert band.reason == (None if known == 3 else "noise")


def test_a_floor_that_ends_early_is_not_taken_for_decay():
    response = noisy(made_room(0.3), 90)
    response[:RATE] = noisy(made_room(0.3), 48)[:RATE]
    assert room_parameters(response, RATE)[5].t30_s == pytest.approx(0.3, rel=0.05)


def test_a_response_that_ends_early_says_so_and_a_cable_is_no_room():
    assert {(each.t30_s, each.reason) for each in room_parameters(made_room(2.0)[:RATE], RATE)[4:7]} == {
        (None, "too-short")
    }
    cable = np.r_[1.0, 1e-9 * np.random.default_rng(1).standard_normal(RATE)]
    assert {(each.t30_s, each.c50_db, each.reason) for each in room_parameters(cable, RATE)[:6]} == {
        (None, None, "too-dry")
    }


@pytest.mark.parametrize("bad", [[], [0.0, 0.0], [1.0, np.nan], [[1.0]]])
def test_what_is_no_response_is_refused(bad):
    with pytest.raises(ValueError, match=r"impulse.response"):
        room_parameters(bad, RATE)


def test_modes_are_listed_by_how_long_they_ring_and_a_steady_hum_is_none():
    modes = [(43.2, 1.4), (118.7, 0.9), (71.0, 0.6)]
    response = 0.002 * ringing([*modes, (150, 1e9)], 3) + noisy(made_room(0.15), 80)
    found = room_modes(Impulse(response, RATE, 0))
    assert [each.frequency_hz for each in found] == pytest.approx([hz for hz, _ in modes], abs=0.3)
    assert [each.decay_s for each in found] == pytest.approx([decay_s for _, decay_s in modes], rel=0.05)


def test_the_response_is_the_filters_and_a_window_shuts_out_an_echo():
    b, a = signal.butter(2, 1000, fs=RATE)
    direct, hz = signal.lfilter(b, a, np.r_[np.zeros(100), 1, np.zeros(RATE)]), np.array([250.0, 1025, 2000])
    expected_db = 20 * np.log10(np.abs(signal.freqz(b, a, hz, fs=RATE)[1]))
    echoed = Impulse(direct + 0.5 * np.roll(direct, RATE // 50), RATE, 100)
    assert frequency_response(echoed, hz, 48, 0.01) == pytest.approx(expected_db, abs=0.02)
    assert frequency_response(echoed, hz, 48, None)[0] == pytest.approx(expected_db[0] + 20 * np.log10(1.5), abs=0.05)


def test_the_decay_map_falls_at_each_frequencys_own_rate():
    found = decay_map(Impulse(ringing([(160, 2.0), (1280, 0.8)], 2), RATE, 0), 1.2)
    for hz, decay_s in (160, 2.0), (1280, 0.8):
        levels_db = found.levels_db[:, np.abs(found.frequencies_hz - hz).argmin()]
        assert levels_db[30] - levels_db[70] == pytest.approx(60 * 0.4 / decay_s, abs=0.3)
