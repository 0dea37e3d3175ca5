"""What every decoder gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from hertzfall.dsp.core.arrays import Floats

BLOCK_VALUES = 1 << 18


class Block(NamedTuple):
    """Never empty. The format may change from one block to the next."""

    sample_rate: int
    samples: Floats  # (samples, channels), full scale ±1


@dataclass
class Report:
    """What a decoder learns along the way."""

    expected_s: float | None = None  # the length, if the input states one
    sure_s: float = 0.0  # the least length, where the size of the file shows it
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def cut_off(self, held_s: float) -> None:
        promised = f" of the {self.expected_s:.6g} s that it promises" if self.expected_s else ""
        self.warn(f"the input is cut off: it holds {held_s:.6g} s{promised}")


Blocks = Iterator[Block]
