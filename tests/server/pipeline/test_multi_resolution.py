"""Views with `resolution=multi` and `reassign=true`."""

import gc

import numpy as np
import pytest

from hertzfall.server.common.supervision import Faults, Supervisor
from hertzfall.server.model.view import View
from hertzfall.server.stream.feed import Feed
from support.bench import Processed
from support.service import Scripted
from support.signals import RATE, click, decibels, sine
from support.waiting import until

LOG = {"axis": "log", "bins": 1200, "fmin": 20, "format": "f32", "fps": 1000}


@pytest.fixture
def played(serve, cleanup):
    """Play some samples to a viewer, and give the frequencies and the rows."""

    def run(samples, rate=RATE, settings=None, **view):
        source = Scripted(rate, 1 if samples.ndim == 1 else samples.shape[1])
        run.service = serve(sources={"s": source}, **settings or {})
        watcher = cleanup.enter_context(run.service.watch(**LOG | {"resolution": "multi"} | view))
        hello = watcher.next("hello")
        rows = []
        for start, stop in [(0, len(samples) - hello["hop"]), (len(samples) - hello["hop"], len(samples))]:
            source.play(samples[start:stop])  # the last frame comes apart, so that it is merged with no other
            if start:
                source.end()
            if start or "fps" not in view:
                rows += watcher.rows_until((stop - hello["fft_size"]) // hello["hop"] + 1)
        return np.array(hello["frequencies_hz"]), np.array([row["levels_db"] for row in rows])

    return run


def near(hz, levels_db, wanted_hz, share=0.02):
    return levels_db[..., abs(hz / wanted_hz - 1) < share].max(axis=-1)


def dip_db(hz, levels_db):
    return min(near(hz, levels_db, 47.3), near(hz, levels_db, 50)) - levels_db[(hz > 47.3) & (hz < 50)].min()


def motor_and_mains(rate=RATE, seconds=4):
    return sine(47.3, -30, seconds * rate, rate=rate) + sine(50, -30, seconds * rate, rate=rate)


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000, 192_000])
def test_a_motor_and_the_mains_stand_apart_in_every_row(played, rate):
    hz, rows = played(motor_and_mains(rate), rate)
    assert min(dip_db(hz, row) for row in rows[-len(rows) // 3 :]) > 10


def test_they_do_when_zoomed_and_in_a_single_spectrum_but_not_by_default(played):
    hz, rows = played(motor_and_mains(), fmin=40, fmax=60, axis="linear")
    assert dip_db(hz, rows[-1]) > 10
    for query, is_apart in [({"resolution": "multi", "fmax": 100}, True), ({"axis": "log", "bins": 1200}, False)]:
        answer = played.service.get("spectrum", **query)
        assert (dip_db(np.array(answer["frequencies_hz"]), np.array(answer["levels_db"])) > 10) == is_apart


@pytest.mark.parametrize("view", [{}, {"axis": "mel"}, {"reassign": True}])
def test_a_slow_sweep_keeps_its_level_across_every_seam(played, view):
    growth = np.log(600 / 45) / 120
    sweep = 0.1 * np.sin(2 * np.pi * 45 * np.expm1(growth * np.arange(120 * 6000) / 6000) / growth)
    _, rows = played(sweep, 6000, {"fft_size": 512, "overlap": 0.5}, **view, fps=4)
    np.testing.assert_allclose(rows[8:].max(axis=1), -20, atol=1.5)


@pytest.mark.parametrize(("view", "tolerance_db"), [({}, 1.5), ({"reassign": True}, 0.5)])
@pytest.mark.parametrize("first_hz", [21, 24.1, 27.7, 31.9])
def test_a_tone_reads_its_level_at_any_frequency(played, view, tolerance_db, first_hz):
    tones_hz = first_hz * 1.7 ** np.arange(13)
    hz, rows = played(sum(sine(each, -30, 2 * RATE) for each in tones_hz), **view)
    np.testing.assert_allclose([near(hz, rows[-1], each) for each in tones_hz], -30, atol=tolerance_db)


def test_a_reassigned_tone_is_one_cell_whose_sum_is_its_level(played):
    hz, rows = played(motor_and_mains() + sine(1234.5, -20, 4 * RATE), reassign=True)
    for tone_hz, level_db in [(47.3, -30), (50, -30), (1234.5, -20)]:
        around = rows[-1][abs(hz / tone_hz - 1) < 0.025]
        assert decibels(np.sum(10 ** (around / 10))) == pytest.approx(level_db, abs=0.5)
        assert np.sum(around > level_db - 10) == 1


def test_a_reassigned_click_is_in_one_row(played):
    hz, rows = played(click(3 * RATE, 2 * RATE + 100), reassign=True)
    highs = np.median(rows[:, hz > 2000], axis=1)
    assert np.sum(highs > highs.max() - 10) == 1


@pytest.mark.parametrize("fps", [0.2, 5, 60])
def test_the_highs_are_those_of_a_fixed_view_and_a_click_shows_at_any_speed(played, random, fps):
    samples = 1e-5 * random.standard_normal(5 * RATE) + click(5 * RATE, 3 * RATE)
    (hz, multi), (_, fixed) = (played(samples, fps=fps, resolution=each) for each in ("multi", "fixed"))
    np.testing.assert_allclose(multi.max(axis=0)[hz > 505], fixed.max(axis=0)[hz > 505], atol=0.01)
    assert multi.max(axis=0)[hz < 45] == pytest.approx(decibels((4 / 65_536) ** 2), abs=1.5)


@pytest.mark.parametrize("reassign", [False, True])
def test_a_channel_is_shown_alone_with_its_calibration(played, reassign):
    samples = np.column_stack([sine(40, -30, 2 * RATE), sine(70, -20, 2 * RATE)])
    hz, rows = played(samples, settings={"spl_offset": ["100"]}, channel=2, reassign=reassign)
    assert near(hz, rows[-1], 70) == pytest.approx(80, abs=0.5)
    assert near(hz, rows[-1], 40) < 0


def test_viewers_share_the_long_frames_which_stop_when_the_last_leaves(serve):
    service = serve("tone:50")
    display = service.station.unit(None).pipeline._worker.display
    with service.watch(**LOG, resolution="multi") as one, service.watch(resolution="multi", bins=99, fps=3) as two:
        one.next("row"), two.next("row")
        assert len(display.extras) == 1
    until(lambda: gc.collect() >= 0 and not display.extras and not display.layout.view_stfts)


def test_reassigning_too_many_frames_is_refused(serve):
    answer = serve("tone:50", fft_size=64).http
    assert "raise fft_size" in until(
        lambda: (got := answer.get("spectrum?reassign=true")).status_code == 422 and got.text
    )


@pytest.mark.parametrize(
    ("settings", "view"),
    [
        ({}, {}),
        ({}, {"fps": 16}),
        ({}, {"fps": 16, "reassign": True}),
        ({}, {"fps": 16, "fmin": 40, "fmax": 200}),
        ({"averaging": "exponential"}, {}),
    ],
)
def test_rows_are_the_same_whether_frames_come_singly_or_in_fours(settings, view, random):
    noise = 0.1 * random.standard_normal(80 * 1024)

    def rows_db(blocks):
        processed = Processed(**settings)
        feed = Feed(View(**LOG | {"resolution": "multi"} | view), processed.display.layout, may_zoom=True)
        processed.display.extras = dict.fromkeys(feed.extras, Supervisor(Faults("s"), "a view"))
        processed.play(noise, blocks)
        return np.array([row.levels_db for batch in processed.batches[1:] for row in feed.accept(batch)])

    singly = rows_db(80)
    assert len(singly) > 20
    np.testing.assert_allclose(rows_db(20), singly, atol=0.001)
