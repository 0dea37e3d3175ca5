import numpy as np
import pytest

from hertzfall.server.calibration import Corrections
from hertzfall.server.number_text import json_object
from hertzfall.server.pipeline.capture import Capture
from hertzfall.server.pipeline.clock import SampleClock
from hertzfall.server.pipeline.worker import Worker
from hertzfall.server.settings import Settings
from hertzfall.server.stream import mailbox
from support.service import Scripted
from support.signals import click


class Bench:
    """A capture and a worker that the test steps by hand."""

    def __init__(self, channels=1, **settings):
        self.capture, self.batches = Capture("s", Scripted()), []
        self.worker = Worker(self.capture, Settings(**settings), Corrections())
        self.worker.consumers.append(self.batches.append)
        self.capture.open(48_000, channels)

    def write(self, samples):
        self.capture.write(np.asarray(samples, np.float32).reshape(len(samples), -1))

    def work(self):
        while self.worker.step():
            pass


def test_an_overrun_is_counted_and_flagged_and_mixes_no_frame():
    bench = Bench()
    bench.write(np.full(6000, 0.5))
    bench.work()
    for _ in range(100):
        bench.write(np.full(4800, -0.25))
    bench.work()
    batches = [batch for batch in bench.batches if batch.frames]
    assert [batch.gap for batch in batches[:2]] == [False, True]
    assert (bench.worker.gaps, bench.worker.frames) == (1, 2 + (480_000 - bench.worker.lost_samples - 3072) // 1024)
    assert max(batch.power[0, :, 3:].max() for batch in batches) < 1e-13


def test_settings_too_large_for_a_source_fail_it_until_they_are_changed():
    bench = Bench(64, fft_size=1 << 20)
    bench.work()
    assert "over the limit" in bench.worker.fault
    bench.worker.settings = Settings(fft_size=64)
    bench.write(np.zeros((64, 64)))
    bench.work()
    assert (bench.worker.fault, bench.worker.frames) == (None, 1)


def test_a_full_mailbox_merges_and_keeps_the_click():
    bench, box = Bench(), mailbox.Mailbox(lambda: None)
    bench.worker.consumers = [box.put]
    for step in range(1500):
        bench.write(click(1024, 0) * (step == 1400))
        bench.work()
    batches = box.take()
    assert len(batches) == 1024
    assert sum(batch.frames for batch in batches) == bench.worker.frames
    assert batches[-1].power.max() == pytest.approx((4 / 4096) ** 2, rel=1e-4)


@pytest.mark.parametrize("drift", [-200e-6, 0, 200e-6])
def test_the_clock_follows_a_drifting_crystal_through_late_blocks(drift, random):
    clock, times = SampleClock(lambda: 1000.0), []
    clock.restart(48_000, 0, 0, 0.05)
    truths = np.arange(1, 40_000) * 0.1 * (1 + drift)
    for step, truth in enumerate(truths, 1):
        clock.observe(step * 4800, truth + random.exponential(0.004) + 0.3 * (step % 500 == 0))
        times.append(clock.date(step * 4800, step * 4800) - 1000)
    assert np.abs(times - truths)[20:].max() < 0.005
    assert np.diff(times).min() > 0


def test_the_clock_jumps_with_the_wall_clock_and_after_a_lasting_delay():
    offsets = [1000.0]
    clock = SampleClock(lambda: offsets[-1])
    clock.restart(1000, 0, 0, 0.0)
    offsets.append(-2600.0)
    for second in range(1, 5):
        clock.observe(1000 * second, second + 30.0)
    assert clock.date(4000, 4000) == pytest.approx(34 - 2600)


def test_numbers_are_written_as_python_would_round_them(random):
    values = np.r_[0, -0.004, 0.05, -200, 99.999, 1e5, random.uniform(-200, 200, 1000)]
    expected = ",".join(repr(round(float(value), 2) + 0.0) for value in values)
    assert json_object({"a": "é"}, levels_db=values) == f'{{"a":"\\u00e9","levels_db":[{expected}]}}'
