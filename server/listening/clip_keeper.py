"""Decides what each clip spans, waits until that has been heard, and has it stored on a thread of its own."""

import contextlib
import logging
import queue
import threading
import uuid
from dataclasses import dataclass

from ..common.errors import UserError
from ..common.wall_clock import WallClock
from ..model.calibration import Corrections
from ..model.clip import Clip
from ..model.event import Event
from ..pipeline.pipeline import Pipeline
from .clip_store import ClipStore
from .recording import Held, Recording

MARGIN_S = 5.0
MAX_CLIP_S = 60.0
MAX_LOUD_CLIP_S = 30.0
MAX_WAITING = 32  # and as many again of loud events
_MAX_BEFORE_S = 30.0  # of an alert that had to hold for long before it began
_SILENT_S = 2.0  # past its end, after which a source that has stopped is not waited for
_LOOK_S = 0.2
_PRUNE_S = 60.0
_log = logging.getLogger(__name__)


@dataclass
class _Wanted:
    pipeline: Pipeline
    recording: Recording
    held: Held  # the latest of its tape
    rule: str | None
    start: float  # in steady time, as the monitor's events are
    end: float
    lafmax_dbfs: float | None  # if it is a loud event's
    is_promised: bool = False  # on the disk


class ClipKeeper:
    """Any thread may call it, and no call but `stop` waits."""

    def __init__(self, store: ClipStore, clock: WallClock) -> None:
        self.store, self._clock = store, clock
        self.problem = ""  # why the last clip was lost, if it was
        self.is_open = threading.Event()
        self._wanted: dict[str, _Wanted] = {}
        self._wake: queue.SimpleQueue[bool] = queue.SimpleQueue()  # True is the end
        self._thread = threading.Thread(target=self._run, name="clips", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, timeout_s: float) -> None:
        """Store what has been heard of those that are waiting."""
        self._wake.put(True)
        self._thread.join(timeout_s)

    def is_waiting(self, identifier: str) -> bool:
        return identifier in self._wanted

    def has(self, identifier: str) -> bool:
        """Return whether that clip is there, or is being made."""
        return identifier in self._wanted or identifier in self.store.clips

    def keep_now(self, pipeline: Pipeline, recording: Recording) -> tuple[str, float, float]:
        """Return its id, start and end."""
        identifier, now = uuid.uuid4().hex, recording.held.steady_time if recording.held else 0.0
        self._want(identifier, pipeline, recording, None, now - MARGIN_S, now + MARGIN_S)
        now += self._clock.steps().total_s
        return identifier, now - MARGIN_S, now + MARGIN_S

    def keep_alert(self, pipeline: Pipeline, recording: Recording, event: Event) -> bool:
        """Take an alert's beginning, and return whether it will have a clip."""
        now = recording.held.steady_time if recording.held else 0.0
        start = max(min(event.start, now) - MARGIN_S, now - _MAX_BEFORE_S)
        try:
            self._want(event.id, pipeline, recording, event.rule, start, start + MAX_CLIP_S)
        except UserError as error:
            self._lose(str(error))
            return False
        return True

    def end_alert(self, event: Event) -> None:
        if (wanted := self._wanted.get(event.id)) and event.end:
            wanted.end = min(wanted.end, event.end + MARGIN_S)

    def keep_loud(self, pipeline: Pipeline, recording: Recording, event: Event, lafmax_dbfs: float) -> None:
        """Take a loud event's beginning. Nobody has asked for its clip, so it is no fault if there can be none."""
        start = event.start - MARGIN_S
        with contextlib.suppress(UserError):
            self._want(event.id, pipeline, recording, None, start, start + MAX_LOUD_CLIP_S, lafmax_dbfs)

    def follow_loud(self, event: Event, lafmax_dbfs: float) -> None:
        if wanted := self._wanted.get(event.id):
            wanted.lafmax_dbfs = round(lafmax_dbfs, 2)
        self.end_alert(event)

    def _want(
        self,
        identifier: str,
        pipeline: Pipeline,
        recording: Recording,
        rule: str | None,
        start: float,
        end: float,
        lafmax_dbfs: float | None = None,
    ) -> None:
        if (held := recording.held) is None:
            raise UserError("this source has given no audio yet", "not-ready")
        if (
            sum((each.lafmax_dbfs is None) == (lafmax_dbfs is None) for each in self._wanted.copy().values())
            >= MAX_WAITING
        ):
            raise UserError(f"the limit of {MAX_WAITING} clips being made at once has been reached", "limit-reached")
        end = min(end, start + held.kept_s - 1)
        self._wanted[identifier] = _Wanted(pipeline, recording, held, rule, start, end, lafmax_dbfs)
        self._wake.put(False)

    def _run(self) -> None:
        self.store.open()
        self.is_open.set()
        is_last = False
        while not is_last:
            with contextlib.suppress(queue.Empty):
                is_last = self._wake.get(timeout=_LOOK_S if self._wanted else _PRUNE_S)
            for identifier in list(self._wanted):
                self._attend(identifier, is_last)
            if not self._wanted:
                self.store.prune()

    def _attend(self, identifier: str, is_last: bool) -> None:
        wanted = self._wanted[identifier]
        if not wanted.is_promised:
            wanted.is_promised = True
            self.store.promise(identifier)
        latest = wanted.recording.held
        if latest is not None and latest.tape is wanted.held.tape:
            wanted.held = latest
        is_over = latest is not wanted.held or wanted.pipeline.condition.state in ("ended", "failed")
        if (
            is_last
            or is_over
            or wanted.held.steady_time >= wanted.end
            or self._clock.steady_time() > wanted.end + _SILENT_S
        ):
            try:
                self._store(identifier, wanted)
            except Exception as error:
                self._lose(cause := str(error) if isinstance(error, UserError) else f"internal error: {error!r}")
                self.store.note_loss(identifier, cause)
            del self._wanted[identifier]
            if wanted.lafmax_dbfs is not None and identifier not in self.store.clips:
                self.store.forgo(identifier)

    def _store(self, identifier: str, wanted: _Wanted) -> None:
        held, corrections = wanted.held, wanted.pipeline.setup.corrections
        samples, start = held.between(wanted.start + held.step_s, wanted.end + held.step_s)
        steps = self._clock.steps()
        start += steps.total_s - held.step_s
        if not len(samples):
            raise UserError("its audio was no longer held")
        clip = Clip(
            id=identifier,
            source=wanted.pipeline.name,
            rule=wanted.rule,
            start=round(start, 4),
            end=round(start + len(samples) / held.sample_rate, 4),
            offsets_db=[db and round(db, 2) for db in corrections.scale(range(1, held.channels + 1)).offsets_db],
            responses=_response_names(corrections, held.channels),
            lafmax_dbfs=wanted.lafmax_dbfs,
        )
        if not self.store.is_outranked(clip):
            self.store.add(clip, samples, held.sample_rate, steps.redated_s)
            self.problem = ""

    def _lose(self, cause: str) -> None:
        self.problem = f"the last clip was lost: {cause}"
        _log.warning("A clip was lost: %s.", cause)


def _response_names(corrections: Corrections, channels: int) -> list[str]:
    """Few and short, since libsndfile reads back only 2 kB of a WAV's comment."""
    responses = (corrections.of(channel).response for channel in range(1, channels + 1))
    return list(dict.fromkeys(response.name[:50] for response in responses if response))[:2]


class AlertClips:
    """Gives one source's alerts their clips. Its monitor calls it, one thread at a time."""

    def __init__(self, keeper: ClipKeeper, pipeline: Pipeline, recording: Recording) -> None:
        self._keeper, self._pipeline, self._recording = keeper, pipeline, recording
        self._going_on: dict[str, bool] = {}  # whether each has a clip

    def with_clip(self, event: Event) -> Event:
        if event.id not in self._going_on:
            self._going_on[event.id] = self._keeper.keep_alert(self._pipeline, self._recording, event)
        has_clip = self._going_on[event.id] if event.end is None else self._going_on.pop(event.id)
        self._keeper.end_alert(event)
        return event.model_copy(update={"clip": event.id}) if has_clip else event
