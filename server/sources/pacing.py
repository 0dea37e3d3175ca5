"""Deliver audio that is at hand at the pace of its sample rate. Runs on a capture thread."""

import time
from collections.abc import Iterable
from typing import NamedTuple

from hertzfall.dsp.core.arrays import Floats

from ..audio.decoder import Block
from .base import Sink, block_samples

_MOST_LATE_S = 2.0


class Pace(NamedTuple):
    speed: float = 1.0
    head_start_s: float = 0.0
    kept_credit_s: float = 0.0  # how much of a long hold-up may still be made up in a burst
    lossless: bool = True  # wait for the worker, and take a hold-up for a pause rather than a gap


RECORDED = Pace()
GENERATED = Pace(lossless=False)
# A live sender has its own clock. Held to ours, one that runs a little fast would back up until it dropped audio.
PIPED = Pace(speed=1.005, head_start_s=0.25, kept_credit_s=_MOST_LATE_S)


class Pacer:
    """It makes up for a short hold-up. After a long one, such as a suspended machine, it goes on from now."""

    def __init__(self, sink: Sink, sample_rate: int, pace: Pace) -> None:
        self._sink = sink
        self._rate = sample_rate * pace.speed
        self._pace = pace
        self._block = block_samples(sample_rate)
        self._due = time.monotonic() - pace.head_start_s

    def play(self, samples: Floats) -> None:
        """Write (samples, channels) in blocks that end where frames do, each when its last sample is due."""
        sink = self._sink
        while len(samples) and not sink.stopping:
            count = max(self._block, sink.samples_wanted())
            block, samples = samples[:count], samples[count:]
            self._due += len(block) / self._rate
            early_s = self._due - time.monotonic()
            if early_s > 0:
                time.sleep(early_s)
            elif early_s < -_MOST_LATE_S:
                self._due -= early_s + self._pace.kept_credit_s
                if not self._pace.lossless:
                    sink.mark_gap()
            while self._pace.lossless and sink.is_congested() and not sink.stopping:
                time.sleep(0.01)
            sink.write(block)


def play_blocks(blocks: Iterable[Block], sink: Sink, pace: Pace, detail: str) -> None:
    """Play to the end, opening the sink again whenever the format changes."""
    form, pacer = None, None
    for sample_rate, samples in blocks:
        if pacer is None or form != (sample_rate, samples.shape[1]):
            form = (sample_rate, samples.shape[1])
            sink.open(*form, detail)
            pacer = Pacer(sink, sample_rate, pace)
        pacer.play(samples)
        if sink.stopping:
            return
