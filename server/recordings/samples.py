"""Reads any span of a recording's samples, exactly as the decoder gave them.

A compressed format cannot seek to a sample, so it gets a decoded copy. A plain or lossless file is read where it lies,
for as long as libsndfile finds the same samples in it as the decoder does. The copy begins where the two first differ.
"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.faults import tally_block
from hertzfall.dsp.filters.prediction import MAX_FITTED, predict_after, predict_before

from ..audio.decoder import BLOCK_VALUES
from ..common.errors import UserError

_EXACT_STARTS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"caff", b"fLaC", b".snd")
_EXACT_ENCODINGS = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_UNKNOWN_LENGTH = 1 << 62


class Extent(NamedTuple):
    sample_rate: int
    channels: int
    length: int = 0  # in samples, so far
    in_place: int = 0  # how many of the first are read from the original
    is_16_bit: bool = False


class Samples(NamedTuple):
    original: Path
    copy: Path  # little-endian float32
    extent: Extent

    def read(self, first: int, stop: int) -> Floats:
        """Return (samples, channels) from within the extent."""
        out = np.empty((stop - first, self.extent.channels), "<f4")
        split = min(len(out), max(0, self.extent.in_place - first))
        held = 0
        with contextlib.suppress(OSError, soundfile.SoundFileError, ValueError):
            if split:
                with self.original.open("rb") as file, soundfile.SoundFile(file.fileno(), closefd=False) as sound:
                    sound.seek(first)
                    held = len(sound.read(out=out[:split]))
            if split < len(out):
                with self.copy.open("rb") as file:
                    file.seek((first + split - self.extent.in_place) * out.strides[0])
                    held += file.readinto(out[split:].data) // out.strides[0]
        if held < len(out):
            raise UserError("its file has been changed, moved or deleted since it was opened", "storage-failed")
        return out

    def blocks(self, first: int, stop: int) -> Iterator[Floats]:
        step = BLOCK_VALUES // self.extent.channels
        return (self.read(at, min(stop, at + step)) for at in range(first, stop, step))

    def continued(self, first: int, stop: int, within: range) -> Iterator[Floats]:
        """As `blocks`, but predicted beyond both ends of `within`, so that a frame meets no step there."""
        if first < within.start:
            head = self.read(within.start, min(within.stop, within.start + MAX_FITTED))
            yield predict_before(head, within.start - first)
        yield from self.blocks(max(first, within.start), min(stop, within.stop))
        if stop > within.stop:
            tail = self.read(max(within.start, within.stop - MAX_FITTED), within.stop)
            yield predict_after(tail, stop - within.stop)


class SampleWriter:
    """Takes the decoder's samples in order. `take_space` is told the bytes before they are written, and may refuse."""

    def __init__(self, empty: Samples, take_space: Callable[[int], None], stack: contextlib.ExitStack) -> None:
        self._empty, self._take_space = empty, take_space
        self._original = _opened_if_exact(empty.original, stack)
        self._copy = stack.enter_context(empty.copy.open("wb"))
        self.count = self._in_place = 0

    def add(self, samples: Floats) -> None:
        tally_block(samples, np.zeros((4, samples.shape[1])))  # to zero what is not finite
        if self._in_place == self.count and self._is_in_original(samples):
            self._in_place += len(samples)
        else:
            self._take_space(samples.nbytes)
            self._copy.write(np.ascontiguousarray(samples, "<f4").data)
        self.count += len(samples)

    def written(self) -> Samples:
        """Return all that has been added, for any thread to read."""
        self._copy.flush()
        is_16_bit = self._in_place == self.count and self._original.subtype == "PCM_16"
        extent = self._empty.extent._replace(length=self.count, in_place=self._in_place, is_16_bit=is_16_bit)
        return self._empty._replace(extent=extent)

    def _is_in_original(self, samples: Floats) -> bool:
        try:
            return self._original is not None and np.array_equal(
                samples, self._original.read(len(samples), "float32", always_2d=True)
            )
        except soundfile.SoundFileError:
            return False


def _opened_if_exact(path: Path, stack: contextlib.ExitStack) -> Any:
    """Return None unless libsndfile can seek to any sample of it. It gets no name, so only the content counts."""
    file = stack.enter_context(path.open("rb", buffering=0))
    if file.read(4) in _EXACT_STARTS:
        file.seek(0)
        with contextlib.suppress(soundfile.SoundFileError):
            sound = stack.enter_context(soundfile.SoundFile(file.fileno(), closefd=False))
            if sound.subtype.startswith(_EXACT_ENCODINGS) and sound.frames < _UNKNOWN_LENGTH:
                return sound
    return None
