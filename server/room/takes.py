"""A service's live measurement, of which there is one at a time, since two would hear each other."""

import logging
import threading
from typing import Literal

from pydantic import BaseModel, Field

from ..common.errors import Conflict, Unknown, UserError
from ..pipeline.pipeline import Pipeline
from ..sources.portaudio import PortAudio
from .model import Name, RoomFigures
from .players import BrowserPlayer, Cue, DevicePlayer, Player, Speaker
from .store import RoomStore
from .take import Stage, Stopped, Take

_log = logging.getLogger(__name__)


class TakeRequest(BaseModel, extra="forbid"):
    source: str | None = Field(None, description="What records it. The default is the first.")
    channel: int | None = Field(None, ge=1, description="The default is the first, or the second if that is dead.")
    player: Literal["service", "browser"] = Field("service", description="`browser` is whoever follows `cue`.")
    device: str = Field("", max_length=200, description="The service's output: part of its name, or its index.")
    speaker: Speaker = "both"
    name: Name = ""


class TakeStatus(BaseModel):
    state: Stage | Literal["done", "failed", "stopped"]
    detail: str = Field("", description="Why it failed, and what to do.")
    played_db: float | None = None
    cue: Cue | None = Field(None, description="What a browser is to play now.")
    measurement: RoomFigures | None = Field(None, description="Once the sweep has been worked out.")


class Takes:
    """Any thread may call it. `start` and `stop` are too slow for the event loop."""

    def __init__(self, store: RoomStore, audio: PortAudio) -> None:
        self._store, self._audio = store, audio
        self._status: TakeStatus | None = None
        self._running: tuple[Take, threading.Thread] | None = None
        self._browser = BrowserPlayer()
        self._starting = threading.Lock()

    def start(self, pipeline: Pipeline, request: TakeRequest) -> TakeStatus:
        with self._starting:
            if self._running is not None and self._running[1].is_alive():
                raise Conflict("a room is being measured already; wait for that, or stop it")
            self._store.check_room()
            player: Player = self._browser
            if request.player == "service":
                player = DevicePlayer(self._audio, request.device, request.speaker)
            take = Take(pipeline, player, request.channel, request.name)
            self._status = TakeStatus(state="background")
            self._running = take, threading.Thread(target=self._run, args=(take,), name="room", daemon=True)
            self._running[1].start()
            return self.status()

    def status(self) -> TakeStatus:
        if self._status is None:
            raise Unknown("no room has been measured live since the start")
        return self._status.model_copy(update={"cue": self._browser.cue})

    def confirm(self, number: int) -> None:
        self._browser.confirm(number)

    def stop(self, timeout_s: float) -> None:
        if self._running is not None:
            take, thread = self._running
            take.stop.set()
            thread.join(timeout_s)

    def _run(self, take: Take) -> None:
        def on_stage(stage: Stage, level_db: float | None) -> None:
            self._status = TakeStatus(state=stage, played_db=level_db)

        try:
            figures = self._store.add(take.run(on_stage)).figures
            self._status = TakeStatus(
                state="failed" if figures.fault else "done",
                detail=figures.warnings[0] if figures.fault else "",
                played_db=figures.played_db,
                measurement=figures,
            )
        except Stopped:
            self._status = TakeStatus(state="stopped")
        except UserError as error:
            self._status = TakeStatus(state="failed", detail=str(error))
        except Exception as error:
            _log.exception("The room measurement broke.")
            self._status = TakeStatus(state="failed", detail=f"internal error: {type(error).__name__}")
