"""What every decoder gives."""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.faults import FULL_SCALE, UNLIMITED

from ..common.errors import UserError

BLOCK_VALUES = 1 << 18
_HIGHEST = {"u8": 127 / 128, "s8": 127 / 128, "mulaw": 32_124 / 32_768, "alaw": 32_256 / 32_768}


def clip_level(encoding: str) -> float:
    """Return the highest sample that an encoding can hold."""
    return UNLIMITED if encoding.startswith(("f32", "f64")) else _HIGHEST.get(encoding, FULL_SCALE)


def check_track(track: int | None, count: int) -> None:
    if track is not None and track > count:
        raise UserError(f"it has {count} audio track(s), so no track {track}")


class Block(NamedTuple):
    """Never empty. The format may change from one block to the next."""

    sample_rate: int
    samples: Floats  # (samples, channels), full scale ±1
    clips_at: float = FULL_SCALE
    lost: bool = False  # it is silence in the place of audio that is missing

    @property
    def audio_format(self) -> tuple[int, int]:
        """The sample rate and the number of channels."""
        return self.sample_rate, self.samples.shape[1]

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.sample_rate


@dataclass
class Report:
    """What a decoder learns along the way."""

    expected_s: float | None = None  # the length, if the input states one
    sure_s: float = 0.0  # the least length, where the size of the file shows it
    skipped_s: float = 0.0  # what was passed over by seeking, and is in no block
    tracks: str = ""  # which is read, if there are several and none was chosen
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def cut_off(self, held_s: float) -> None:
        promised = f" of the {self.expected_s:.6g} s that it promises" if self.expected_s else ""
        self.warn(f"the input is cut off: it holds {held_s:.6g} s{promised}")


Blocks = Generator[Block, None, None]
