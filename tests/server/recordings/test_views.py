"""A recording's samples, pictures, selections and excerpts, with no service."""

import io

import numpy as np
import pytest
import scipy.signal
import soundfile

from hertzfall.server.common.errors import UserError
from hertzfall.server.recordings.excerpt import Excerpt, ExcerptQuery
from hertzfall.server.recordings.selection import SelectionQuery, selected
from hertzfall.server.recordings.spectrogram import SpectrogramQuery, spectrogram
from support.audio import decoded, encoded, s16, wav_header, written
from support.recordings import drawn
from support.signals import RATE, click, decibels, reference_power, sine

LONG_S, CLICK_S, TONE_HZ = 200, 131.0717, 3000  # long enough for the overview, and the tone is on a bin


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Two hums, a tone in the second half, and one click, over quiet noise."""
    count = LONG_S * RATE
    samples = 1e-4 * np.random.default_rng(1).standard_normal(count) + 0.5 * click(count, round(CLICK_S * RATE))
    samples += np.tile(sine(47.3, -40, 10 * RATE) + sine(50, -40, 10 * RATE), LONG_S // 10)
    samples[count // 2 :] += np.tile(sine(TONE_HZ, -20, RATE), LONG_S // 2)
    return drawn(tmp_path_factory.mktemp("night"), written(samples))


def view(audio, **query):
    return spectrogram(audio, SpectrogramQuery(**query))


def excerpt(audio, **query):
    made = Excerpt(audio, ExcerptQuery(**query))
    content = b"".join(made)
    assert len(content) == made.size_bytes
    return soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True)


@pytest.mark.parametrize("span_s", [0.01, 0.3, 5, 60, 90, 130])
@pytest.mark.parametrize("rows", [7, 1200])
def test_a_one_sample_click_shows_at_every_zoom(night, span_s, rows):
    found = view(night, start=CLICK_S - 0.52 * span_s, end=CLICK_S + 0.48 * span_s, rows=rows, fmin=8000, bins=4)
    levels_db, row = found.levels_db[:, 0], np.searchsorted(found.edges_s, CLICK_S) - 1
    centred_db = decibels((0.5 * 4 / 4096) ** 2)  # a Hann window's top over its sum
    assert centred_db - 1.7 < levels_db[max(0, row - 2) : row + 3].max() < centred_db + 0.7
    assert abs(found.edges_s[levels_db.argmax()] - CLICK_S) < 0.18 + span_s / rows
    assert found.peak_db.max() == pytest.approx(-6, abs=2)


@pytest.mark.parametrize("at", [0, -1])
def test_a_click_on_the_first_or_last_sample_shows(tmp_path, at):
    found = view(drawn(tmp_path, written(click(RATE, at))), rows=10, fmin=8000, bins=1)
    assert found.levels_db[at, 0] == pytest.approx(decibels((4 / 4096) ** 2), abs=1.5)


@pytest.mark.parametrize("statistic", ["max", "mean"])
@pytest.mark.parametrize("span", [(90, 110), (0, 200)])
def test_a_tone_has_its_level_and_its_start_from_the_samples_and_from_the_overview(night, span, statistic):
    found = view(night, start=span[0], end=span[1], rows=20, statistic=statistic)
    levels_db = found.levels_db[:, found.grid.frequencies_hz == TONE_HZ][:, 0]
    assert levels_db[11:] == pytest.approx(-20, abs=0.25)
    assert levels_db[:9].max() < -95
    assert found.laeq[-1] == pytest.approx(-20 + 1.23, abs=0.05)  # the A-weighting at 3 kHz


def test_a_short_span_is_scipys_spectrogram(tmp_path, random):
    samples = 0.1 * random.standard_normal(16_384).astype(np.float32)
    audio = drawn(tmp_path, written(samples))
    found = view(audio, start=2048 / RATE - 1e-6, end=14_336 / RATE - 1e-6, rows=12)
    assert found.levels_db[:, 1:-1] == pytest.approx(
        decibels(reference_power(samples, 4096, 1024))[:12, 1:-1], abs=0.05
    )


@pytest.mark.parametrize("end", [3, 200])
def test_several_resolutions_part_two_hums_that_one_does_not(night, end):
    def dip_db(resolution):
        found = view(night, end=end, rows=3, fmin=44, fmax=54, bins=100, resolution=resolution, statistic="mean")
        at = np.interp([47.3, 48.65, 50], found.grid.frequencies_hz, found.levels_db[1])
        return min(at[0], at[2]) - at[1]

    assert dip_db("multi") > 10 > 1 > dip_db("fixed")


def test_reassignment_draws_a_tone_as_a_hairline(night):
    found = view(night, start=110, end=111, rows=4, fmin=2900, fmax=3100, bins=201, reassign=True)
    assert [np.flatnonzero(row > -30).tolist() for row in found.levels_db] == [[100]] * 4


def test_a_long_span_says_what_it_could_not_do(night):
    found = view(night, fft_size=16_384, reassign=True, rows=2)
    assert (found.query.fft_size, found.query.reassign) == (4096, False)
    assert "frame size" in found.detail
    assert "reassignment" in found.detail
    assert view(night, end=1, fft_size=16_384, rows=2).grid.frequencies_hz.size == 8193


def test_rows_beyond_the_end_are_left_out(night):
    assert [len(view(night, start=start, end=400, rows=4).levels_db) for start in (0, 198, 300)] == [2, 1, 0]


def test_one_channel_and_the_calibration_apply(tmp_path):
    audio = drawn(tmp_path, written(np.column_stack([sine(750, -10, RATE), sine(3000, -30, RATE)])), offset_db=100)
    assert [view(audio, rows=1, channel=each).levels_db.max() for each in ("mix", 1, 2)] == pytest.approx(
        [87, 90, 70], abs=0.1
    )
    with pytest.raises(UserError, match="no channel 3"):
        view(audio, channel=3)


@pytest.mark.parametrize("span", [(0, 99.99), (99.5, 99.99), (0, 200)])
def test_a_selection_counts_only_its_own_time_and_band(night, span):
    def level_db(**band):
        return selected(night, SelectionQuery(start=span[0], end=span[1], **band)).band_levels_db["lzeq"]

    noise_db = decibels(2 * 1e-8 * 2000 / (RATE / 2))
    assert level_db(fmin=2000, fmax=4000) == pytest.approx(-23.01 if span[1] > 100 else noise_db, abs=0.4)
    assert level_db(fmax=200) == pytest.approx(-37, abs=0.3 if span[0] == 0 else 2)  # the two hums beat


def test_a_selections_levels_agree_with_welch(tmp_path, random):
    samples = scipy.signal.lfilter([1], [1, -0.99], 0.003 * random.standard_normal(10 * RATE))
    frequencies_hz, density = scipy.signal.welch(samples[RATE : 9 * RATE], RATE, nperseg=RATE)
    found = selected(drawn(tmp_path, written(samples)), SelectionQuery(start=1, end=9, fmin=30.5, fmax=900.5))
    inside = (frequencies_hz > 30.5) & (frequencies_hz < 900.5)
    assert found.band_levels_db["lzeq"] == pytest.approx(decibels(2 * density[inside].sum()), abs=0.2)


def _with_faults(samples):
    return written(np.r_[samples, samples, samples, np.nan, np.inf, samples])


@pytest.mark.parametrize(
    ("make", "is_copied"),
    [
        (lambda samples: written(samples, subtype="PCM_16"), False),
        (lambda samples: written(samples, format="FLAC", subtype="PCM_24"), False),
        (lambda samples: written(samples, format="AIFF", subtype="PCM_24"), False),
        (lambda samples: encoded(samples, "mp3", "libmp3lame"), True),
        (lambda samples: encoded(samples, "mp4", "aac", video=True), True),
        (lambda samples: 2 * (wav_header(size=2 * len(samples)) + s16(samples)), True),
        (_with_faults, True),
    ],
    ids=["wav", "flac", "aiff", "mp3", "video", "two wavs in one", "not finite"],
)
def test_any_span_of_any_format_is_the_decoders_samples(tmp_path, random, make, is_copied):
    audio = drawn(tmp_path, make(0.1 * random.standard_normal(2 * RATE)))
    expected = np.nan_to_num(decoded(tmp_path / "original")[1], posinf=0)
    assert np.array_equal(excerpt(audio)[0], expected)
    assert np.array_equal(excerpt(audio, start=1.25, end=3.5)[0], expected[60_000:168_000])
    assert (audio.samples.copy.stat().st_size > 0) == is_copied


def test_a_band_out_of_hearing_is_played_shifted_at_a_rate_that_browsers_take(tmp_path):
    rate = 250_000
    audio = drawn(tmp_path, written(sine(45_000, -60, 2 * rate, rate=rate) + sine(5000, -6, 2 * rate, rate=rate), rate))
    samples, played_rate = excerpt(audio, start=1, fmin=44_000, fmax=46_000, shift=True, even=True, playable=True)
    assert (played_rate, len(samples)) == (41_667, 41_667)
    assert abs(np.fft.rfft(samples[:, 0])).argmax() == 1400
    assert decibels(2 * np.mean(samples[10_000:] ** 2)) == pytest.approx(-23, abs=0.5)


def test_a_file_that_has_gone_is_named_as_the_cause(tmp_path):
    audio = drawn(tmp_path, written(sine(1000, -6, RATE)))
    (tmp_path / "original").unlink()
    with pytest.raises(UserError, match="moved or deleted"):
        view(audio)


def test_a_recording_of_three_samples_has_a_picture_and_a_spectrum(tmp_path):
    audio = drawn(tmp_path, written([0.5, -0.5, 0.5]))
    assert np.isfinite(view(audio, resolution="multi").levels_db).all()
    assert selected(audio, SelectionQuery()).band_levels_db["lzeq"] == pytest.approx(-3, abs=3.1)
