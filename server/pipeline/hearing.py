"""Gathers blocks for the meters and the listeners, which need them only a few times a second."""

from collections import deque
from collections.abc import Callable

from hertzfall.dsp.buffers.pieces import Pieces
from hertzfall.dsp.core.arrays import Floats

from .batch import Heard
from .checks import InputChecks
from .clock import SampleClock
from .layout import Layout
from .meters import Meters
from .readiness import READINESS

_MOST_EARLY_VALUES = 1 << 25  # of all sources together: 128 MB, or six minutes of stereo
_MADE_UP_AT_ONCE_S = 1.5  # so that the display is not held up for long


class Hearing:
    """Runs on the worker. Hand on all that it holds before the layout changes or the clock restarts.

    While a first start still compiles their code, it keeps the audio for them.
    """

    _all_early_values = 0

    def __init__(self, clock: SampleClock) -> None:
        self.listeners: tuple[Callable[[Heard], None], ...] = ()
        self.wanted = 0  # a listener has nothing to do until so many samples have come, and wants a block to end there
        self.has_gap = self.is_refiltered = False  # before the next block
        self._clock = clock
        self._pieces = Pieces()
        self._end = 0
        self._early: deque[tuple[Meters, Heard]] = deque()

    @property
    def held(self) -> int:
        return self._pieces.held

    @property
    def is_behind(self) -> bool:
        return bool(self._early)

    def add(self, block: Floats, end: int) -> None:
        self._pieces.add(block.copy())
        self._end = end

    def drop(self) -> None:
        self._pieces = Pieces()

    def hand_on(self, layout: Layout, checks: InputChecks, everything: bool) -> None:
        if not self.held or (self.held < self.wanted and not everything):
            return
        when, meters = self._clock.unix(self._clock.monotonic(self._end)), layout.meters
        block = self._pieces.take(self.held)
        heard = Heard(
            layout.sample_rate, meters.scale, block, when, self.has_gap, layout.setup, self.is_refiltered, checks
        )
        self.has_gap = self.is_refiltered = False
        if READINESS.is_complete and not self._early:
            self._tell(meters, heard)
            return
        self._early.append((meters, heard))
        Hearing._all_early_values += block.size
        while Hearing._all_early_values > _MOST_EARLY_VALUES and len(self._early) > 1:
            self._drop_early()
            self._early[0] = self._early[0][0], self._early[0][1]._replace(gap=True)

    def make_up(self) -> bool:
        """Hand on some of what was kept, and return whether more of it is ready."""
        seconds = 0.0
        while self._early and READINESS.is_complete:
            if seconds > _MADE_UP_AT_ONCE_S:
                return True
            meters, heard = self._early[0]
            try:
                if heard.gap or heard.refiltered:
                    meters.break_stream()
                self._tell(meters, heard)
            finally:  # not before, or another thread would think that the meters had caught up
                self._drop_early()
            seconds += len(heard.samples) / heard.sample_rate
        return False

    def _drop_early(self) -> None:
        Hearing._all_early_values -= self._early.popleft()[1].samples.size

    def _tell(self, meters: Meters, heard: Heard) -> None:
        """The meters must have got no further than a listener has, when it reads them."""
        while 0 < (wanted := self.wanted) < len(heard.samples):
            first, heard = heard.cut(wanted)
            self._tell(meters, first)
        meters.add(heard.samples)
        for listener in self.listeners:
            listener(heard)
