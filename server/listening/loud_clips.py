"""Gives one source's loud events their clips."""

from ..model.event import LoudEvent
from ..pipeline.pipeline import Pipeline
from .clip_keeper import ClipKeeper
from .recording import Recording


class LoudClips:
    """Its monitor calls it, one thread at a time, whenever it logs an event."""

    def __init__(self, keeper: ClipKeeper, pipeline: Pipeline, recording: Recording) -> None:
        self._keeper, self._pipeline, self._recording = keeper, pipeline, recording
        self._latest_id = ""
        self._offset_db = 0.0  # of the latest event's levels

    def with_clip(self, event: LoudEvent) -> LoudEvent:
        """A clip that has already given way to louder ones is not named."""
        if event.end is None and event.id != self._latest_id:
            self._latest_id, self._offset_db = event.id, self._offset_now_db()
            self._keeper.keep_loud(self._pipeline, self._recording, event, event.lafmax - self._offset_db)
        self._keeper.follow_loud(event, event.lafmax - self._offset_db)
        return event.model_copy(update={"clip": event.id if self._keeper.has(event.id) else None})

    def _offset_now_db(self) -> float:
        channels = self._recording.held.channels if self._recording.held else 1
        return self._pipeline.setup.corrections.scale(range(1, channels + 1)).offset_db("mix") or 0.0
