import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hertzfall.dsp.buffers.ring import Ring


def counting(start, count):
    return np.arange(start, start + count, dtype=np.float32)[:, None]


class Auditor:
    """Reads samples that hold their own position, and checks that each is either read in order or counted lost."""

    def __init__(self, ring):
        self.ring, self.expected, self.gaps = ring, 0, 0

    def read(self, most):
        out = np.empty((most, 1), np.float32)
        count, gap, lost = self.ring.read(out)
        assert gap == (lost > 0)
        assert np.array_equal(out[:count], counting(self.expected + lost, count))
        self.expected += lost + count
        self.gaps += gap


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 150)), max_size=60))
def test_every_sample_is_read_in_order_or_counted_as_lost(steps):
    ring = Ring(100)
    auditor = Auditor(ring)
    for writing, count in steps:
        if writing:
            ring.write(counting(ring.written, count))
        else:
            auditor.read(count)
    auditor.read(100)
    assert auditor.expected == ring.written


def test_a_writer_that_races_the_reader_never_mixes_old_and_new():
    ring, total = Ring(4096), 1 << 23

    def write():
        while ring.written < total:
            ring.write(counting(ring.written, 1024))

    writer = threading.Thread(target=write)
    writer.start()
    auditor = Auditor(ring)
    while writer.is_alive() or ring.available:
        auditor.read(3000)
    assert auditor.expected == total


def test_samples_overwritten_during_the_copy_are_not_returned():
    class Interrupted(np.ndarray):
        def __setitem__(self, key, value):
            if ring.written == 80:
                ring.write(counting(80, 60))
            super().__setitem__(key, value)

    ring, out = Ring(100), np.empty((80, 1), np.float32)
    ring.write(counting(0, 80))
    count, gap, lost = ring.read(out.view(Interrupted))
    assert gap
    assert np.array_equal(out[:count], counting(lost, 140 - lost))


def test_a_read_stops_at_a_marked_gap_and_the_next_reports_it():
    ring, out = Ring(100), np.empty((100, 1), np.float32)
    ring.write(counting(0, 10))
    ring.mark_gap()
    assert [ring.read(out), ring.read(out)] == [(10, False, 0), (0, False, 0)]
    ring.write(counting(10, 5))
    assert ring.read(out) == (5, True, 0)
    assert np.array_equal(ring.last(50), counting(10, 5))
