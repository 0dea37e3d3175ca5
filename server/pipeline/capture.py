"""Keeps one source running on a thread of its own, and takes its blocks into a ring."""

import logging
import threading
import time
from collections import deque
from typing import Literal, NamedTuple

from hertzfall.dsp.buffers.ring import Ring
from hertzfall.dsp.core.arrays import Floats

from ..errors import UserError
from ..sources.base import Source, Unavailable, check_format

RING_S = 4.0
_MOST_RING_VALUES = 1 << 24  # 64 MB
_RETRY_S = 1.0
_log = logging.getLogger(__name__)

State = Literal["starting", "running", "waiting", "ended", "failed"]


class Condition(NamedTuple):
    state: State
    detail: str


class Bell:
    """Wakes one thread. A bare lock does this at a fraction of an Event's cost."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def ring(self) -> None:
        try:  # noqa: SIM105 - `suppress` is slow, and this runs in the audio callback
            self._lock.release()
        except RuntimeError:  # it has rung already
            pass

    def wait(self) -> None:
        self._lock.acquire()


class Take:
    """The audio between one opening of a source and the next."""

    def __init__(self, sample_rate: int, channels: int, detail: str) -> None:
        self.sample_rate = sample_rate
        self.channels = channels
        self.running = Condition("running", detail)
        self.ring = Ring(min(int(RING_S * sample_rate), _MOST_RING_VALUES // channels), channels)
        self.stamp = (0, 0.0)  # so many samples had arrived by this monotonic time
        self.wake_at = 0  # the worker has nothing to do until so many have
        self.wake_every = 1  # and after that, at this interval


class Capture:
    """The `Sink` of a source. It never waits for the worker, which it wakes through `arrived`."""

    def __init__(self, name: str, source: Source) -> None:
        self.kind = source.kind
        self.condition = Condition("starting", source.notice)
        self.stopping = False
        self.arrived = Bell()
        self.takes: deque[Take] = deque(maxlen=4)  # opened, and not yet reached by the worker
        self._name = name
        self._source = source
        self._take: Take | None = None
        self._stopped = threading.Event()

    def run(self) -> None:
        while not self.stopping:
            try:
                remark = self._source.run(self)
            except Unavailable as reason:
                self.wait(str(reason))
                self._stopped.wait(_RETRY_S)
                continue
            except UserError as error:
                self._become(Condition("failed", str(error)))
            except Exception as error:
                _log.exception("Source %r broke, and will be started again.", self._name)
                self._become(Condition("waiting", f"internal error: {type(error).__name__}"))
                self._stopped.wait(10 * _RETRY_S)
                continue
            else:
                self._become(Condition("ended", remark or "the input has ended"))
            return

    def stop(self) -> None:
        self.stopping = True
        self._stopped.set()
        self.arrived.ring()

    def samples_wanted(self) -> int:
        take = self._take
        if take is None:
            return 1
        ahead = take.wake_at - take.ring.written
        return ahead if ahead > 0 else ahead % take.wake_every or take.wake_every

    def is_congested(self) -> bool:
        return self._take is not None and self._take.ring.available > self._take.ring.capacity // 2

    def wait(self, detail: str) -> None:
        self._become(Condition("waiting", detail))

    def open(self, sample_rate: int, channels: int, detail: str = "") -> None:
        check_format(sample_rate, channels)
        self._take = Take(sample_rate, channels, detail)
        self.takes.append(self._take)
        self.arrived.ring()

    def write(self, block: Floats) -> None:
        take = self._take
        assert take is not None, "a source opens before it writes"
        written = take.ring.written + len(block)
        take.stamp = (written, time.monotonic())
        take.ring.write(block)
        self.condition = take.running
        if written >= take.wake_at:
            self.arrived.ring()

    def mark_gap(self) -> None:
        if self._take is not None:
            self._take.ring.mark_gap()

    def _become(self, condition: Condition) -> None:
        if condition != self.condition and not self.stopping:
            level = logging.INFO if condition.state == "ended" else logging.WARNING
            _log.log(level, "Source %r: %s (%s).", self._name, condition.detail, condition.state)
        self.condition = condition
        self.arrived.ring()
