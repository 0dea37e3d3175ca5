"""How often a worker wakes, and what it says of its load."""

import threading
import time

import numpy as np
import pytest

from hertzfall.server.pipeline import load, worker_lock
from support.bench import Bench
from support.waiting import until


def batches_of(service):
    batches = []
    service.station.unit(None).pipeline.subscribe(batches.append)
    return batches


def test_only_a_few_frames_a_second_are_made_until_someone_watches_and_again_afterwards(serve):
    service = serve("tone:1000")
    batches = batches_of(service)

    def usual_frames():
        start = len(batches) + 1
        until(lambda: len(batches) > start + 5)
        return np.median(np.diff([batch.last_frame for batch in batches[start:]]))

    assert usual_frames() >= 11
    with service.watch() as viewer:
        viewer.next("row")
        until(lambda: usual_frames() == 1)
    until(lambda: usual_frames() >= 11)
    made = [batch for batch in batches if batch.frames]
    assert [batch.end for batch in made] == [4096 + 1024 * batch.last_frame for batch in made]


@pytest.mark.parametrize(
    ("route", "progress", "view"),
    [("peaks", "frame", None), ("levels", "duration_s", None), ("peaks", "frame", {"max_delay_s": 0.25})],
)
def test_a_request_does_not_wait_for_the_next_batch(route, progress, view, serve, monkeypatch, cleanup):
    monkeypatch.setattr("hertzfall.server.pipeline.pace.UNWATCHED_S", 1.0)  # the longest: a quarter of the ring
    service = serve("tone:1000")
    service.until_state("running")
    if view:
        cleanup.enter_context(service.watch(**view)).next("row")

    def stays_fresh_for_half_a_batch():
        """A busy machine may spoil one attempt. Answers that waited for batches would spoil them all."""
        ages_s, seen, end = [], set(), time.time() + 0.5
        while (asked_at := time.time()) < end:
            answer = service.get(route)
            ages_s.append(asked_at - answer["time"])
            seen.add(answer[progress])
        return max(ages_s) < 0.1 and len(seen) >= 4

    until(stays_fresh_for_half_a_batch)


def test_a_load_near_the_limit_is_a_warning_only_while_it_lasts(caplog):
    meter, warned = load.Load("wide"), []
    for share in (0.9, 0.1, 0.8, 0.9, 0.6, 0.3, 0.9, 0.9, 0.3):
        meter.add_audio(2)
        meter.add_time(2 * share, 0.1)
        warned.append(bool(meter.warning))
    assert warned == [False, False, False, True, True, False, False, True, False]
    assert (meter.share, caplog.text.count("audio is lost")) == (0.3, 1)


def test_the_status_and_the_metrics_tell_of_the_load(serve, monkeypatch):
    for name, value in {"NEAR_LIMIT": 0.0, "_CLEAR": 0.0, "_PERIOD_S": 0.1}.items():
        monkeypatch.setattr(load, name, value)
    service = serve("tone:1000")
    assert "lower the overlap" in until(lambda: service.status()["warning"])
    assert service.status()["load"] > 0
    assert 'hertzfall_worker_load{source="tone"} ' in service.http.get(service.url + "metrics").text


def test_a_worker_that_hangs_with_the_lock_stops_no_other(monkeypatch):
    monkeypatch.setattr(worker_lock, "_STUCK_S", 0.01)
    shared, done = worker_lock.WorkerLock(), threading.Event()

    def work():
        with shared.held():
            done.set()

    with shared.held():
        threading.Thread(target=work).start()
        until(done.is_set)


@pytest.mark.parametrize(
    ("fft_size", "max_delay_s", "samples"),
    [(4096, 0, 1024), (4096, 0.02, 1024), (4096, 0.07, 4096), (256, 0.07, 53 * 64), (65_536, 0.07, 2400 + 3360)],
)
def test_frames_within_the_delay_share_a_wake_and_all_are_made(fft_size, max_delay_s, samples):
    bench, wakes = Bench(fft_size=fft_size), []
    bench.worker.watch(True, {}, max_delay_s)
    bench.write(np.zeros(fft_size))
    for _ in range(2):
        bench.work()
        wakes.append(bench.capture.samples_wanted())
        bench.write(np.zeros(wakes[-1]))
    bench.work()
    assert wakes == [samples] * 2
    assert sum(batch.power.shape[1] for batch in bench.batches) == 1 + 2 * samples // (fft_size // 4)


def test_the_viewer_that_allows_the_least_delay_sets_the_pace(serve):
    service = serve("tone:1000")
    batches = batches_of(service)

    def last_batches_have(frames):
        return [batch.power.shape[1] for batch in batches[-3:]] == [frames] * 3

    with service.watch(max_delay_s=0.05):
        until(lambda: last_batches_have(3))
        with service.watch():
            until(lambda: last_batches_have(1))
        until(lambda: last_batches_have(3))
