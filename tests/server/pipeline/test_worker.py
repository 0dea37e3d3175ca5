import itertools

import numpy as np
import pytest

from hertzfall.server.stream import mailbox
from support.bench import Bench, setup_with
from support.signals import click


def test_an_overrun_is_counted_and_flagged_and_mixes_no_frame():
    bench = Bench()
    bench.write(np.full(6000, 0.5))
    bench.work()
    for _ in range(100):
        bench.write(np.full(4800, -0.25))
    bench.work()
    batches = [batch for batch in bench.batches if batch.frames]
    assert [batch.gap for batch in batches[:2]] == [False, True]
    assert (bench.worker.timeline.gaps, bench.worker.display.frames) == (
        1,
        2 + (480_000 - bench.worker.timeline.lost_samples - 3072) // 1024,
    )
    assert max(batch.power[0, :, 3:].max() for batch in batches) < 1e-13


def test_settings_too_large_for_a_source_fail_it_until_they_are_changed():
    bench = Bench(64, fft_size=1 << 20)
    bench.work()
    assert "over the limit" in bench.worker.trouble.detail
    bench.worker.configure(setup_with(fft_size=64))
    bench.write(np.zeros((64, 64)))
    bench.work()
    assert (bench.worker.trouble, bench.worker.display.frames) == (None, 1)


def test_a_full_mailbox_merges_and_keeps_the_click():
    bench, box = Bench(), mailbox.Mailbox()
    bench.worker.display.consumers = (box.put,)
    for step in range(1500):
        bench.write(click(1024, 0) * (step == 1400))
        bench.work()
    batches, _ = box.take(bench.worker.display.layout)
    assert len(batches) == 1024
    assert sum(batch.frames for batch in batches) == bench.worker.display.frames
    assert batches[-1].power.max() == pytest.approx((4 / 4096) ** 2, rel=1e-4)


def test_what_a_device_lost_in_an_outage_is_counted_by_the_clock():
    bench, block = Bench(), np.zeros((4800, 1), np.float32)
    bench.capture.write(block, heard_at=100.0)
    bench.work()
    bench.capture.open(48_000, 1)
    bench.capture.write(block, heard_at=102.1)
    bench.work()
    assert (bench.worker.timeline.gaps, bench.worker.timeline.lost_samples) == (1, 96_000)


def test_commands_run_in_order_before_the_audio_that_came_with_them():
    bench, frames_then = Bench(), []
    bench.write(np.zeros(8192))
    first = bench.worker.submit(lambda: frames_then.append(bench.worker.display.frames))
    second = bench.worker.submit(lambda: bench.worker.configure(setup_with(fft_size=1024)))
    assert not first.done()
    bench.work()
    assert (first.done(), second.done(), frames_then, bench.worker.display.frames) == (True, True, [0], 29)


def test_frames_stay_in_order_when_audio_comes_faster_than_the_clock(random):
    bench = Bench(fft_size=256)
    for count in random.integers(1, 3000, 200):
        bench.write(np.zeros(count))
        bench.work()
    spans = [(batch.time - (batch.frames - 1) * 64 / 48_000, batch.time) for batch in bench.batches if batch.frames]
    assert min(first - last for (_, last), (first, _) in itertools.pairwise(spans)) > 0.49 * 64 / 48_000


def test_audio_is_backlog_until_its_frames_are_published():
    """Or a request that came while the monitor worked would get the frame of a quarter second before."""
    bench, seen = Bench(), []
    bench.worker.reblocker.process = lambda _block: seen.append(bench.worker.has_backlog)
    bench.write(np.zeros(4096))
    bench.work()
    assert (seen, bench.worker.has_backlog, bench.worker.display.frames) == ([True], False, 1)
