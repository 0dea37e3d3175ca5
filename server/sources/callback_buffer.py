"""An audio callback in machine code. It gathers a device's blocks, and enters Python only when they are wanted."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.compiler import c_address

from .base import Sink
from .loss_detector import LossDetector

# The numbers that it shares with Python. SAMPLES and DELIVER are addresses.
_HELD, _WANTED, _HURRY, _ROOM, _CHANNELS, _BLOCKS, _SAMPLES, _DELIVER, _COUNTS = range(9)
_ROOM_S = 0.3
_OVERFLOW = 2  # PortAudio's flag
_FLOATS = types.CPointer(types.float32)
_ARGUMENTS = (_FLOATS, types.voidptr, types.ulong, types.voidptr, types.ulong, types.CPointer(types.int64))


def _call_typer(_context: Any, _address: Any, _flag: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        function = ir.FunctionType(ir.VoidType(), [ir.IntType(32)])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), [values[1]])

    return types.void(types.int64, types.int32), emit


def _floats_typer(_context: Any, _address: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(_FLOATS))

    return _FLOATS(types.int64), emit


_call, _floats_at = intrinsic(_call_typer), intrinsic(_floats_typer)


def _on_block(block: Any, _output: Any, count: int, _times: Any, status: int, counts: Any) -> Any:
    channels, room = counts[_CHANNELS], counts[_ROOM]
    taken = min(np.int64(count), room)
    if status & _OVERFLOW or counts[_HELD] + taken > room:
        _call(counts[_DELIVER], np.int32(status & _OVERFLOW))
    samples, start = _floats_at(counts[_SAMPLES]), counts[_HELD] * channels
    for i in range(taken * channels):
        samples[start + i] = block[i]
    counts[_HELD] += taken
    counts[_BLOCKS] += 1
    if counts[_HELD] >= counts[_WANTED] or counts[_HURRY]:
        _call(counts[_DELIVER], np.int32(0))
    return np.int32(0)


def callback_address() -> int:
    return c_address(_on_block, _ARGUMENTS)


class CallbackBuffer:
    """It must outlive its stream. All but `blocks`, `wake` and `close` run on PortAudio's thread."""

    def __init__(
        self,
        sink: Sink,
        sample_rate: int,
        channels: int,
        channel: int | None = None,
        losses: LossDetector | None = None,
    ) -> None:
        """With `channel`, from 1, only that one is delivered."""
        self._channel, self._losses = channel, losses
        room = round(_ROOM_S * sample_rate)
        self._counts, self._samples = np.zeros(_COUNTS, np.int64), np.zeros((room, channels), np.float32)
        self._counts[[_ROOM, _CHANNELS, _SAMPLES]] = room, channels, self._samples.ctypes.data
        self._sink: Sink | None = sink

    @property
    def blocks(self) -> int:
        return int(self._counts[_BLOCKS])

    def user_data(self, deliver_address: int) -> int:
        """Return the callback's last argument. The address is of a C function of one int, which calls `deliver`."""
        self._counts[_DELIVER] = deliver_address
        return int(self._counts.ctypes.data)

    def wake(self) -> None:
        """Deliver with the next block."""
        self._counts[_HURRY] = 1

    def close(self) -> None:
        """A stream given up for stalled may yet wake."""
        self._sink = None

    def deliver(self, then_gap: int = 0) -> None:
        counts, sink = self._counts, self._sink
        held, counts[_HELD], counts[_HURRY] = counts[_HELD], 0, 0
        if sink is not None:
            if held:
                self._write(sink, self._samples[:held])
            if then_gap:
                self._mark_gap(sink)
            counts[_WANTED] = sink.samples_wanted()

    def take(self, block: Any, _count: int, _times: Any, status: Any) -> None:
        """The callback for where the other cannot be had."""
        if (sink := self._sink) is not None:
            if status.input_overflow:
                self._mark_gap(sink)
            self._write(sink, block)
            self._counts[_BLOCKS] += 1

    def _write(self, sink: Sink, block: Floats) -> None:
        if self._losses is not None and self._losses.has_lost(len(block)):
            sink.mark_gap()
        sink.write(block if self._channel is None else block.take([self._channel - 1], axis=1))

    def _mark_gap(self, sink: Sink) -> None:
        sink.mark_gap()
        if self._losses is not None:
            self._losses.restart()
