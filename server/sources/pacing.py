"""Deliver audio that is at hand at the pace of its sample rate. Runs on a capture thread."""

import time

from hertzfall.dsp.arrays import Floats

from .base import Sink, block_samples

_MOST_LATE_S = 1.0


class Pacer:
    """After a long hold-up, such as a suspended machine, it goes on from now and marks a gap."""

    def __init__(self, sink: Sink, sample_rate: int) -> None:
        self._sink = sink
        self._sample_rate = sample_rate
        self._block = block_samples(sample_rate)
        self._due: float | None = None

    def play(self, samples: Floats) -> None:
        """Write (samples, channels) in blocks that end where frames do, each when its last sample is due."""
        if self._due is None:
            self._due = time.monotonic()
        while len(samples) and not self._sink.stopping:
            count = max(self._block, self._sink.samples_wanted())
            block, samples = samples[:count], samples[count:]
            self._due += len(block) / self._sample_rate
            early_s = self._due - time.monotonic()
            if early_s > 0:
                time.sleep(early_s)
            elif early_s < -_MOST_LATE_S:
                self._due -= early_s
                self._sink.mark_gap()
            self._sink.write(block)
