"""From a recording of the sweep to the impulse response."""

import numpy as np
import pytest
from scipy import signal

from hertzfall.dsp import Sweep, SweepError, deconvolve, recover_impulse, room_parameters, sweep_signal
from hertzfall.dsp.room.parameters import parameters_of
from support.rooms import LEAD_S, RATE, heard, made_room, recording, with_drift


def at(time_s):
    """Return the sample of the recording that is so long into the signal."""
    return round((LEAD_S + time_s) * RATE)


def test_the_sweep_is_scipys_and_deconvolving_it_gives_the_filter_back():
    sweep = Sweep(20, 5000, 1.0).samples(RATE)
    assert sweep == pytest.approx(signal.chirp(np.arange(RATE) / RATE, 20, 1, 5000, "log", phi=-90), abs=1e-8)
    taps = signal.firwin(301, (500, 2000), pass_zero=False, window=("kaiser", 10), fs=RATE)
    assert deconvolve(np.convolve(sweep, taps), sweep, RATE, 50, 4000)[:301] == pytest.approx(taps, abs=1e-4)


@pytest.mark.parametrize("ppm", [-200, 0, 200])
def test_a_clock_error_is_measured_and_undone(ppm):
    response = np.zeros(RATE)
    response[[0, 300]] = 0.5, 0.2
    recovered = recover_impulse(with_drift(heard(sweep_signal(RATE), response), ppm), RATE)
    assert recovered.drift_ppm == pytest.approx(ppm, abs=1)
    # Left alone, the drift would spread the direct sound over 2 ms.
    energy = recovered.impulse.samples[recovered.impulse.zero - 100 :][:200] ** 2
    assert np.sort(energy)[-4:].sum() > 0.9 * energy.sum()
    assert energy.sum() == pytest.approx(0.25 * 0.93, rel=0.03)  # that share of the band is measured


def test_each_harmonic_has_the_level_that_the_polynomial_gives():
    played, amplitude = sweep_signal(2 * RATE), 10 ** (-12 / 20)
    harmonics = recover_impulse(heard(played + 0.1 * played**2 + 0.2 * played**3, [1.0], 2 * RATE), 2 * RATE).harmonics
    fundamental, middle = 1 + 0.15 * amplitude**2, (harmonics.frequencies_hz > 100) & (harmonics.frequencies_hz < 3000)
    for row, share in enumerate((0.05 * amplitude, 0.05 * amplitude**2)):
        assert harmonics.levels_db[row, middle] == pytest.approx(20 * np.log10(share / fundamental), abs=0.3)
    assert np.isnan(harmonics.levels_db[2:, middle]).mean() > 0.95


def silenced(samples):
    samples[at(9) : at(9.02)] = 0
    return samples


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda x: np.clip(x, -0.2, 0.2), "clipped"),
        (lambda x: signal.lfilter([0.9, 0.1], 1, np.clip(10 * x, -1, 1)) + 0.01 * x, "clipped"),
        (lambda x: np.delete(x, slice(at(8), at(8) + 16)), "lost-audio"),
        (lambda x: np.delete(x, slice(at(11), at(11.5))), "lost-audio"),
        (silenced, "lost-audio"),
        (lambda x: x[: at(11)], "cut-short"),
        (lambda x: x[at(7) :], "cut-short"),
        (lambda x: np.random.default_rng(1).standard_normal(len(x)), "no-sweep"),
        (lambda x: np.r_[1e-4 * x[: at(0)], 1, np.zeros(20 * RATE)], "no-sweep"),
        (lambda x: signal.resample_poly(x, 11, 12), "no-sweep"),
        (lambda x: np.zeros(1), "no-sweep"),
    ],
)
def test_a_spoilt_recording_is_refused_for_its_cause(spoil, fault):
    with pytest.raises(SweepError, match=fault):
        recover_impulse(spoil(recording()), RATE)


def test_a_recording_that_is_normalised_or_lacks_the_chirps_still_gives_the_room():
    samples = recording()[at(3.5) :]
    recovered = recover_impulse(samples / np.abs(samples).max(), RATE)
    assert recovered.drift_ppm is None
    found, direct = parameters_of(recovered.impulse)[:7], room_parameters(made_room(), RATE)[:7]
    assert [each.t30_s for each in found] == pytest.approx([each.t30_s for each in direct], rel=0.03)


def test_a_bump_takes_away_the_octave_that_was_playing():
    samples = recording()
    samples[at(10) : at(10.05)] += 0.2 * np.random.default_rng(1).standard_normal(RATE // 20)
    bands = parameters_of(recover_impulse(samples, RATE).impulse)
    assert (bands[4].t30_s, bands[4].reason, bands[6].reason) == (None, "disturbed", None)
