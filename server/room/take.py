"""One live measurement: listen to the background, check the level, play the sweep, and work it out."""

import threading
import time
from collections.abc import Callable
from typing import Literal

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.room.sweep import LEVEL_DB

from ..common.errors import UserError, shown
from ..pipeline.pipeline import Pipeline
from .channels import chosen_channel, wanted_columns
from .level_check import STEPS_DB, compare
from .measuring import check_sample_rate, failed, from_sweep
from .model import RoomMeasurement
from .players import Player

Stage = Literal["background", "check", "sweep", "analysis"]

_BACKGROUND_S = 1.0
_LATENCY_S = 0.7  # that is waited for after each sound
_PATIENCE_S = 8.0  # for audio that is due
_POLL_S = 0.02


class Stopped(Exception):
    """The user has stopped the take, or the service is ending."""


class _Recorder:
    """Keeps a source's audio as it comes, before any filter. The worker adds, and the take reads."""

    def __init__(self, channel: int | None) -> None:
        self.blocks: list[Floats] = []
        self.gaps: list[int] = []  # the blocks that follow one
        self.audio_format = (0, 0)
        self.problem = ""
        self._channel = channel

    def add(self, block: Floats, sample_rate: int, gap: bool) -> None:
        if self.blocks and self.audio_format != (sample_rate, block.shape[1]):
            self.problem = "the source changed its format; measure again"
            return
        try:
            columns = wanted_columns(block, self._channel)
        except UserError as error:
            self.problem = str(error)
            return
        self.audio_format = sample_rate, block.shape[1]
        self.gaps += [len(self.blocks)] * gap
        self.blocks.append(columns)


class Take:
    """`run` takes about half a minute. Any thread may set `stop`."""

    def __init__(self, pipeline: Pipeline, player: Player, channel: int | None, name: str) -> None:
        self.stop = threading.Event()
        self._pipeline, self._player, self._channel, self._name = pipeline, player, channel, name
        self._recorder = _Recorder(channel)

    def run(self, on_stage: Callable[[Stage, float | None], None]) -> RoomMeasurement:
        """`on_stage` also gets the level that is played. Raise UserError or Stopped."""
        recorder = self._recorder
        self._pipeline.record(recorder.add)
        try:
            on_stage("background", None)
            background = self._listen(0, _BACKGROUND_S)
            check_sample_rate(rate := recorder.audio_format[0])
            level_db = self._check_level(background, on_stage)
            on_stage("sweep", level_db)
            first = len(recorder.blocks)
            self._player.play("sweep", level_db, self.stop)
            columns = self._listen(first, _LATENCY_S)
        finally:
            self._pipeline.record(None)
        on_stage("analysis", level_db)
        if any(gap > first for gap in recorder.gaps):
            return failed(
                "lost-audio", {"name": self._name, "origin": "live", "sample_rate": rate, "played_db": level_db}
            )
        samples, channel = chosen_channel(columns, self._channel)
        return from_sweep(samples, rate, self._name, self._pipeline.setup.corrections.of(channel), level_db)

    def _check_level(self, background: Floats, on_stage: Callable[[Stage, float | None], None]) -> float:
        for step_db in STEPS_DB:
            on_stage("check", step_db)
            first = len(self._recorder.blocks)
            self._player.play("check", step_db, self.stop)
            samples, channel = chosen_channel(self._listen(first, _LATENCY_S), self._channel)
            column = 0 if self._channel else channel - 1
            heard = compare(samples, background[:, column], self._recorder.audio_format[0])
            if heard.is_audible and (settled_db := heard.settled_db(step_db)) is not None:
                return settled_db
        raise UserError(
            f"{shown(self._pipeline.name)} does not hear the loudspeaker, even at {LEVEL_DB:g} dBFS: "
            "check that the right output plays, raise its volume a little, and measure again"
        )

    def _listen(self, first: int, further_s: float) -> Floats:
        """Return the audio from a block on, once so much more has come."""
        recorder, deadline = self._recorder, time.monotonic() + further_s + _PATIENCE_S
        now = len(recorder.blocks)
        while sum(map(len, recorder.blocks[now:])) <= further_s * recorder.audio_format[0]:
            if self.stop.wait(_POLL_S):
                raise Stopped
            if recorder.problem:
                raise UserError(recorder.problem)
            state, detail = self._pipeline.condition
            if state in ("ended", "failed") or time.monotonic() > deadline:
                raise UserError(f"no audio comes from {shown(self._pipeline.name)}: {detail or state}", "not-ready")
        return np.concatenate(recorder.blocks[first:])
