"""The small interface between a source and the pipeline that it feeds."""

from typing import Protocol

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.faults import FULL_SCALE

BLOCK_S = 256 / 48_000  # a frame waits for the block that holds its last sample, so blocks are short


class Unavailable(Exception):
    """The source cannot deliver now, but may later. It waits with this message and is run again."""


class Sink(Protocol):
    """What a source delivers to. No method but `sleep` ever waits."""

    @property
    def stopping(self) -> bool:
        """Whether the source should return."""

    def samples_wanted(self) -> int:
        """Return how many more samples the worker waits for. Writing them sooner, in parts, gains nothing."""

    def sleep(self, seconds: float) -> bool:
        """Sleep before a write. Return False early if someone wants what is due so far."""

    def wake(self) -> None:
        """End that sleep, from any thread."""

    def is_congested(self) -> bool:
        """Return whether the worker is so far behind that a source which can wait should."""

    def wait(self, detail: str) -> None:
        """Show the source as waiting, until its next block."""

    def open(self, sample_rate: int, channels: int, detail: str = "", full_scale: float = FULL_SCALE) -> None:
        """Announce the format of the blocks to come, and where they clip. Opening again means a gap."""

    def write(self, block: Floats, heard_at: float | None = None) -> None:
        """Copy (samples, channels), in which full scale is ±1. Its end is dated now, or at that monotonic time."""

    def mark_gap(self) -> None:
        """Say that audio was lost before the next block."""


class Source(Protocol):
    kind: str
    notice: str  # what the user should be told at the start, if anything

    @property
    def audio_format(self) -> tuple[int, int] | None:
        """The sample rate and the number of channels, if they are known before it runs."""

    def run(self, sink: Sink) -> str | None:
        """Deliver in real time on the calling thread, and return at the end or when `sink.stopping`.

        What it returns is shown as the reason for the end. Raise Unavailable to be run again shortly,
        or UserError to fail for good.
        """


def block_samples(sample_rate: float, block_s: float = BLOCK_S) -> int:
    """Return the power of two nearest below `block_s`, give or take, so that 44.1 and 48 kHz get the same."""
    return 1 << int(1.2 * block_s * sample_rate).bit_length() - 1
