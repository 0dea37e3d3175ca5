"""What plays a take's signals: an output device of this machine, or a browser that is told what to play."""

import threading
import time
from typing import Literal, Protocol

import numpy as np
from pydantic import BaseModel, Field

from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.room.sweep import LEVEL_DB, SIGNAL_S, sweep_signal

from ..common.errors import UserError
from ..sources.devices import pick_device
from ..sources.portaudio import PortAudio
from .level_check import BURST_S, burst

SignalName = Literal["check", "sweep"]
Speaker = Literal["both", "left", "right"]

_BLOCK_S = 0.05
_PATIENCE_S = 10.0  # for a browser, beyond the signal's length
_GAINS = {"both": (1, 1), "left": (1, 0), "right": (0, 1)}


def signal_samples(name: SignalName, sample_rate: int) -> Doubles:
    return burst(sample_rate) if name == "check" else sweep_signal(sample_rate)


class Cue(BaseModel):
    number: int = Field(description="Confirm it by this number once it has been played to its end.")
    signal: SignalName
    gain_db: float


class Player(Protocol):
    def play(self, name: SignalName, level_db: float, stop: threading.Event) -> None:
        """Return when it has been played, or soon after `stop`. Raise UserError."""


class DevicePlayer:
    def __init__(self, audio: PortAudio, wanted: str, speaker: Speaker) -> None:
        self._audio, self._device = audio, pick_device(audio.devices("output"), wanted, "output")
        self._gains = _GAINS[speaker] if self._device.channels > 1 else (1,)

    def play(self, name: SignalName, level_db: float, stop: threading.Event) -> None:
        rate = self._device.sample_rate
        gains = np.multiply(self._gains, 10 ** ((level_db - LEVEL_DB) / 20))
        samples, block = np.outer(signal_samples(name, rate), gains).astype(np.float32), round(_BLOCK_S * rate)
        with self._audio.output(self._device, rate, len(gains)) as stream:
            for start in range(0, len(samples), block):
                if stop.is_set():
                    break
                stream.write(samples[start : start + block])
            stream.write(
                np.zeros((round(stream.latency * rate) + block, len(gains)), np.float32)
            )  # plays all before it


class BrowserPlayer:
    """The page polls `cue`, plays it, and confirms."""

    def __init__(self) -> None:
        self.cue: Cue | None = None
        self._count = 0
        self._played = threading.Event()

    def confirm(self, number: int) -> None:
        if (cue := self.cue) is not None and cue.number == number:
            self._played.set()

    def play(self, name: SignalName, level_db: float, stop: threading.Event) -> None:
        self._played.clear()
        self._count += 1
        self.cue = Cue(number=self._count, signal=name, gain_db=level_db - LEVEL_DB)
        deadline = time.monotonic() + (BURST_S if name == "check" else SIGNAL_S) + _PATIENCE_S
        try:
            while not (self._played.wait(_BLOCK_S) or stop.is_set()):
                if time.monotonic() > deadline:
                    raise UserError("the browser did not play the sound; keep its page open and in front")
        finally:
            self.cue = None
