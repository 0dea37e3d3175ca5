import itertools

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from support.client import assert_unbroken
from support.service import Scripted
from support.signals import click, decibels, reference_power, sine
from support.waiting import until

BEST_CLICK_DB = decibels((4 / 4096) ** 2)


@pytest.fixture
def source():
    return Scripted()


@pytest.fixture
def service(serve, source):
    return serve(sources={"s": source, "other": Scripted(8000)})


@pytest.fixture
def watch(service, cleanup):
    def opened(**query):
        watcher = cleanup.enter_context(service.watch(**query))
        assert watcher.next()["type"] == "hello"
        return watcher

    return opened


def samples_for(frames):
    return 4096 + 1024 * (frames - 1)


def test_hello_describes_all_the_bins_by_default(watch):
    hello = watch().hello
    assert [hello[key] for key in ("version", "sample_rate", "fft_size", "hop")] == [1, 48_000, 4096, 1024]
    np.testing.assert_allclose(hello["frequencies_hz"], np.fft.rfftfreq(4096, 1 / 48_000))


def test_every_format_carries_the_frames(watch, source, random):
    tolerances_db = {"json": 0.006, "f32": 0.001, "i16": 0.006, "u8": 0.32}
    watchers = {name: watch(format=name) for name in tolerances_db}
    samples = (0.1 * random.standard_normal(samples_for(6))).astype(np.float32)
    source.play(samples)
    for name, watcher in watchers.items():
        rows = watcher.rows_until(6)
        assert [(row["frame"], row["merged"], row["gap"]) for row in rows] == [(i, 1, False) for i in range(6)]
        expected = decibels(reference_power(samples, 4096, 1024))
        np.testing.assert_allclose([row["levels_db"] for row in rows], expected, atol=tolerances_db[name])


@pytest.mark.parametrize("fps", [0.5, 7, 30, 60])
def test_a_row_is_the_maximum_over_its_frames_and_fps_is_kept(watch, source, random, fps):
    watcher = watch(fps=fps, format="f32", fmax=1000)
    samples = random.standard_normal(samples_for(375)).astype(np.float32)  # eight seconds of frames
    source.play(samples)
    rows, expected = watcher.rows_until(375), decibels(reference_power(samples, 4096, 1024))[:, :86]
    assert_unbroken(rows)
    assert len(rows) == min(375, 8 * fps)
    for row in rows:
        np.testing.assert_allclose(row["levels_db"], expected[row["frame"] :][: row["merged"]].max(axis=0), atol=0.01)


def test_a_click_shows_within_one_and_a_half_db_at_any_fps(watch, source):
    watchers = [watch(fps=fps, bins=32, axis="log") for fps in (0.01, 1, 13, 60)]
    source.play(click(samples_for(40), 20 * 1024 + 512))  # midway between two frames' centres
    source.end()
    for watcher in watchers:
        highest = np.max([row["levels_db"] for row in watcher.rows_until(40)], axis=0)
        assert np.all(highest > BEST_CLICK_DB - 1.5)


def test_changing_the_view_neither_repeats_nor_skips_a_frame(watch, source):
    steady, mover = watch(fps=5, bins=64), watch(fps=2)
    source.play(sine(3000, -6, samples_for(30)))
    before = mover.rows_until(24)
    steady.rows_until(29)
    mover.send(type="view", fps=5, bins=64)
    before.append(mover.next())
    assert len(mover.next("hello")["frequencies_hz"]) == 64
    source.play(sine(3000, -6, 1024 * 45))
    after = mover.rows_until(75)
    assert_unbroken(before + after)
    assert after[1:] == steady.rows_until(75)[1:]
    assert max(after[-1]["levels_db"]) == -6


def test_viewers_of_one_view_share_one_feed(watch, source, service):
    first = watch(fps=5)
    source.play(np.zeros(samples_for(15)))
    first.rows_until(10)
    late = watch(fps=5)
    source.play(np.zeros(1024 * 15))
    late.rows_until(29)
    assert until(lambda: len(service.station.unit("s").broadcaster._groups) == 1)


def test_a_viewer_can_move_to_another_source(watch):
    watcher = watch()
    watcher.send(type="view", source="other")
    assert watcher.next("hello")["sample_rate"] == 8000


@pytest.mark.parametrize(("first", "second"), [(4096, 256), (256, 4096), (4096, 4096)])
def test_changing_settings_loses_no_audio_not_even_a_click_at_the_change(serve, cleanup, first, second):
    source = Scripted()
    service = serve(sources={"s": source}, fft_size=first)
    watcher = cleanup.enter_context(service.watch(fps=1000, bins=4))
    watcher.next("hello")
    source.play(click(16_384, 16_380))
    before = watcher.rows_until((16_384 - first) // (first // 4) + 1)
    service.patch(fft_size=second)
    assert watcher.next()["fft_size"] == second
    source.play(np.zeros(8192))
    source.end()
    status = service.until_state("ended")
    after = watcher.rows_until(status["frames"])
    assert_unbroken(before + after)
    assert (status["gaps"], status["lost_samples"], any(row["gap"] for row in after)) == (0, 0, False)
    assert max(row["levels_db"][1] for row in after) > decibels((4 / second) ** 2) - 1.5
    assert after[0]["time"] > before[-1]["time"]


def test_a_gap_is_flagged_and_no_frame_spans_it(watch, source, service):
    watcher = watch(fps=3)
    source.play(np.full(samples_for(4) + 1000, 0.5))
    source.sink.mark_gap()
    source.play(np.full(samples_for(4), -0.25))
    source.end()
    rows = watcher.rows_until(8)
    assert [(row["merged"], row["gap"], row["levels_db"][0]) for row in rows] == [(4, False, -6.02), (4, True, -12.04)]
    assert max(max(row["levels_db"][3:]) for row in rows) < -130  # a step would spread over all the bins
    assert service.status()["gaps"] == 1


def test_a_new_format_brings_a_new_hello_and_a_gap(watch, source):
    watcher = watch()
    source.play(np.zeros(4096))
    source.reopen(44_100, 2)
    source.play(np.zeros((4096, 2)))
    assert (watcher.next("hello")["sample_rate"], watcher.next()["gap"]) == (44_100, True)


def test_a_viewer_that_acks_gets_a_short_stretch_and_then_the_rest_in_one_row(watch, source, service):
    watcher = watch(bins=8)
    watcher.send(type="ack", frame=-1)
    watcher.send(type="view")
    watcher.next("hello")  # so the ack has been read
    source.play(click(samples_for(200), 150_000))
    source.end()
    service.until_state("ended")
    rows = watcher.rows_until(200, ack=True)
    assert_unbroken(rows)
    assert len(rows) <= 4
    assert max(row["levels_db"][3] for row in rows) > BEST_CLICK_DB - 1.5


def test_a_viewer_that_stops_reading_holds_nobody_up_and_misses_nothing(watch, source, service, cleanup):
    cleanup.enter_context(service.stalled_viewer())
    slow, prompt = watch(), watch(bins=8, fps=1)
    source.play(click(samples_for(3000), 2_900_000))
    source.end()
    assert_unbroken(prompt.rows_until(3000))
    rows = slow.rows_until(3000)
    assert_unbroken(rows)
    assert len(rows) < 1500
    assert max(row["levels_db"][100] for row in rows) > BEST_CLICK_DB - 1.5
    assert service.status()["lost_samples"] == 0


def test_a_newcomer_to_an_ended_source_gets_its_last_frame(watch, source, service):
    source.play(sine(3000, -6, samples_for(3)))
    source.end()
    service.until_state("ended")
    row = watch().next()
    assert (row["frame"], row["merged"], max(row["levels_db"])) == (2, 1, -6)


def test_live_rows_are_a_hop_apart_in_time(serve, cleanup):
    watcher = cleanup.enter_context(serve("tone:997").watch(bins=1))
    rows = [watcher.next("row") for _ in range(20)]
    steps_s = [(later["time"] - earlier["time"]) / later["merged"] for earlier, later in itertools.pairwise(rows)]
    assert np.median(steps_s) == pytest.approx(1024 / 48_000, rel=0.01)


def test_status_comes_to_those_who_ask(watch, source):
    watcher = watch(status=True, fmin=2000)
    source.play(sine(997, -6, 9600) + sine(3000, -26, 9600))
    status = until(lambda: (status := watcher.next("status"))["peaks"] and status["rms_dbfs"] and status)
    assert [round(peak["frequency_hz"]) for peak in status["peaks"]] == [3000]
    assert status["rms_dbfs"] == [pytest.approx(decibels(10**-0.6 + 10**-2.6), abs=0.02)]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"source": "x"}, "unknown source"),
        ({"channel": 2}, "no channel 2"),
        ({"fps": 0}, "fps"),
        ({"format": "x"}, "format"),
    ],
)
def test_a_bad_query_is_refused_with_its_cause(service, query, cause):
    with service.watch(**query) as watcher:
        assert cause in watcher.next("error")["detail"]
        with pytest.raises(ConnectionClosed, match="1008"):
            watcher.next()


def test_a_bad_message_is_answered_and_the_stream_goes_on(watch, source):
    watcher = watch(bins=4)
    watcher.send(type="from the future")
    for text in (
        "{",
        "[]",
        b"\xff",
        '{"type": "view", "bins": -1}',
        '{"type": "view", "fmin": 1e9}',
        '{"type": "ack"}',
    ):
        watcher.socket.send(text)
        assert watcher.next()["type"] == "error"
    source.play(np.zeros(4096))
    assert len(watcher.next()["levels_db"]) == 4
