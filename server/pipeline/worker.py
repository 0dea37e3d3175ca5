"""The DSP worker: reads one source's ring and publishes its frames. Runs on a thread of its own."""

import logging
import time
from collections.abc import Callable

import numpy as np

from hertzfall.dsp.buffers.tape import Tape
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.spectrum.analyser import SpectrumAnalyser

from ..calibration import Corrections
from ..errors import UserError
from ..settings import Settings
from .capture import Capture, Take
from .clock import SampleClock
from .conditioner import Conditioner
from .frames import Batch, Layout
from .health import Health, HealthWatch
from .meters import Meters
from .zoom import Zoom

TAPE_S = 12
_MOST_TAPE_VALUES = 1 << 24
_MOST_BATCH_VALUES = 1 << 20
_MOST_READ_VALUES = 1 << 17
_LEAST_WAKES_PER_S = 20  # the level meter needs them, however long a frame is
_log = logging.getLogger(__name__)


class Worker:
    """Other threads read its public attributes, and may replace the first three and add to `consumers`.

    A consumer is called on this thread with each batch, so it must be quick and never wait.
    """

    def __init__(self, capture: Capture, settings: Settings, corrections: Corrections) -> None:
        self.settings = settings
        self.corrections = corrections
        self.zooms: tuple[Zoom, ...] = ()
        self.consumers: list[Callable[[Batch], None]] = []
        self.take: Take | None = None
        self.layout: Layout | None = None
        self.latest: Batch | None = None
        self.health = Health()
        self.fault: str | None = None
        self.frames = self.gaps = self.lost_samples = 0
        self.cpu_s = 0.0
        self.drained = False  # the source has ended, and all that it gave is published
        self._capture = capture
        self._clock = SampleClock()
        self._analyser: SpectrumAnalyser | None = None
        self._tried: tuple[Settings | None, Corrections | None] = (None, None)
        self._conditioner: Conditioner | None = None
        self._tape = Tape(2)
        self._block = np.empty((0, 1), np.float32)
        self._most_read = 0
        self._heard_until: float | None = None  # the monotonic time of the last sample read
        self._gap_before_next = False
        self._shown_until = 0  # the ring position at which the last published frame ends
        self._catching_up = False  # after a change of settings, until a frame ends later than that
        self._unshown: Floats | None = None

    def run(self) -> None:
        arrived = self._capture.arrived
        while not self._capture.stopping:
            arrived.wait()
            finished = self._capture.condition.state == "ended"
            try:
                while self.step() and not self._capture.stopping:
                    pass
            except Exception as error:
                _log.exception("The analysis broke. Changing a setting starts it again.")
                self._analyser, self._conditioner, self.fault = None, None, f"internal error: {type(error).__name__}"
            if finished and self.take is not None and not self.drained:
                self._finish(self.take)
            self.drained, self.cpu_s = finished, time.thread_time()

    def heard_until(self) -> float:
        """Return the Unix time of the last sample read."""
        return self._clock.unix(self._heard_until or 0.0)

    def step(self) -> bool:
        """Analyse one read's worth of audio, and return whether more is waiting."""
        if self._capture.takes and not (self.take and self.take.ring.available):
            self._begin(self._capture.takes.popleft())
        take = self.take
        if take is None:
            return False
        if self.settings is not self._tried[0] or self.corrections is not self._tried[1]:
            self._configure(take)
        count, gap, lost = take.ring.read(self._block[: self._most_read])
        if count:
            self._keep_time(take, count, gap, lost)
            block = self._block[:count]
            self._watch.add(block)
            self.health = self._watch.health
            if self._conditioner is not None and self.layout is not None:
                self._tape.write(self._conditioner.process(block))
                self.layout.meters.add(block)
                self._analyse(take, block)
        wanted = every = take.sample_rate // _LEAST_WAKES_PER_S
        if self._analyser is not None:
            wanted, every = min(wanted, self._analyser.samples_wanted), min(every, self._analyser.hop)
        take.wake_at, take.wake_every = take.ring.consumed + wanted, every
        return bool(take.ring.available or self._capture.takes)

    def _finish(self, take: Take) -> None:
        self._watch.close_period()
        self.health = self._watch.health
        if self._analyser is not None and not self.frames:  # an input shorter than a frame still gets one
            held = self._analyser.pending()
            spare = self._analyser.fft_size - len(held)
            self._analyser.break_stream()
            self._analyse(take, np.pad(held, ((spare // 2, spare - spare // 2), (0, 0))))

    def _begin(self, take: Take) -> None:
        self.take, self._analyser, self._conditioner, self._tried = take, None, None, (None, None)
        self._tape = Tape(min(TAPE_S * take.sample_rate * 17 // 15, _MOST_TAPE_VALUES // take.channels), take.channels)
        self._watch = HealthWatch(take.sample_rate, take.channels, self.health)
        self._block = np.empty((_MOST_READ_VALUES // take.channels, take.channels), np.float32)
        self._most_read = len(self._block)
        self._shown_until = 0

    def _configure(self, take: Take) -> None:
        settings, corrections = self._tried = self.settings, self.corrections
        old, before, conditioner = self._analyser, self.layout, self._conditioner
        self._analyser = self._conditioner = self._unshown = None
        rate, channels, scale = take.sample_rate, take.channels, corrections.scale(take.channels)
        # The meters run on through other settings, and through a reconnection.
        same = before if before and before.corrections is corrections else None
        same = same if same and (same.sample_rate, same.channels) == (rate, channels) else None
        try:
            new = settings.analyser(rate, scale)
            if not (conditioner and same and same.settings.prefilter == settings.prefilter):
                conditioner = Conditioner(rate, channels, settings, corrections)
                conditioner.process(
                    np.nan_to_num(take.ring.last(conditioner.memory, take.ring.consumed), posinf=0, neginf=0)
                )
        except UserError as error:
            self.fault = str(error)
            return
        self._analyser, self._conditioner, self.fault = new, conditioner, None
        meters = same.meters if same else Meters(rate, scale)
        parts = new.hop, new.noise_bandwidth_hz, new.peak_finder, new.stft, self._tape, meters
        self.layout = Layout(rate, channels, settings, corrections, scale, *parts)
        frames_at_once = max(1, _MOST_BATCH_VALUES // (settings.points * take.channels))
        self._most_read = min(len(self._block), frames_at_once * new.hop)
        self._hand_over(Batch(self.layout, self.frames, 0, 0.0, False, new.plain, new.plain, 1.0))
        if old is None:
            return
        # Go on from the old analyser's samples; a longer frame also reaches back along the tape.
        held, self._catching_up = old.pending(), True
        if new.fft_size > old.fft_size:
            held = max(held, self._tape.last(new.fft_size - 1), key=len)
        for start in range(0, len(held), self._most_read):
            piece = held[start : start + self._most_read]
            self._analyse(take, piece, behind=len(held) - start - len(piece))

    def _keep_time(self, take: Take, count: int, gap: bool, overrun: int) -> None:
        start = take.ring.consumed - count
        if not gap and start > 0:
            self._clock.observe(*take.stamp)
        else:
            self._clock.restart(take.sample_rate, start, *take.stamp)
            if self._heard_until is not None or gap:
                self._count_gap(take, start, overrun)
        self._heard_until = self._clock.monotonic(take.ring.consumed)

    def _count_gap(self, take: Take, start: int, overrun: int) -> None:
        """The ring knows just what an overrun cost. What a device dropped, only the clock can tell."""
        missing_s = self._clock.monotonic(start) - (self._heard_until or 0.0)
        self.lost_samples += overrun or max(0, round(missing_s * take.sample_rate))
        self.gaps += 1
        self._gap_before_next = True
        self._tape.mark_gap()
        for part in (self._analyser, self._conditioner, self.layout.meters if self.layout else None):
            if part is not None:
                part.break_stream()

    def _analyse(self, take: Take, block: Floats, behind: int = 0) -> None:
        """Push a block that ends `behind` samples before the ring's read position."""
        analyser, layout = self._analyser, self.layout
        if analyser is None or layout is None:
            return
        power = analyser.push_channels(block)
        if not power.shape[1]:
            return
        end = take.ring.consumed - behind + analyser.samples_wanted - analyser.hop
        plain = analyser.plain
        if self._catching_up:
            power, plain = np.split(self._fold_past(np.concatenate([power, plain]), end, analyser.hop), 2)
        if frames := power.shape[1]:
            when = self._clock.date(end - (frames - 1) * analyser.hop, end)
            gap, averages = self._gap_before_next, analyser.independent_averages
            on_tape = end + self._tape.written - take.ring.consumed
            batch = Batch(layout, self.frames, frames, when, gap, power, plain, averages, on_tape)
            if self.zooms and not self._catching_up:
                zoomed = ((zoom, zoom.power(batch, frames)) for zoom in self.zooms if zoom.layout is layout)
                batch = batch._replace(zooms={zoom: fine for zoom, fine in zoomed if fine is not None})
            self.latest = batch
            self.frames += frames
            self._gap_before_next, self._catching_up, self._shown_until = False, False, end
            self._hand_over(self.latest)

    def _fold_past(self, power: Floats, end: int, hop: int) -> Floats:
        """Fold frames that end before the last published one into the next, so that time never runs back.

        They come after a change to shorter frames, and may hold a click that the long window had faded out.
        """
        past = power.shape[1] - max(0, -((self._shown_until - end) // hop))
        if past > 0:
            highest = power[:, :past].max(axis=1)
            self._unshown = highest if self._unshown is None else np.maximum(self._unshown, highest)
            power = power[:, past:]
        if self._unshown is not None and power.shape[1]:
            np.maximum(power[:, 0], self._unshown, out=power[:, 0])
            self._unshown = None
        return power

    def _hand_over(self, batch: Batch) -> None:
        for consumer in self.consumers:
            consumer(batch)
