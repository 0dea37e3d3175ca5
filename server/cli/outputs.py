"""Where `analyse` saves its pictures and tables."""

import contextlib
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from ..audio.address import is_address
from ..audio.file_reader import STDIN
from ..common.errors import UserError, printable
from ..common.paths import user_path

_NAME = "{name}"


def output_paths(inputs: Sequence[str], out: str | None, suffix: str) -> list[str | None]:
    """Return one for each input. `out` may be a folder, or hold `{name}`."""
    if out is None:
        return [None] * len(inputs)
    if out != STDIN:
        place = user_path(out)
        out = str(place / (_NAME + suffix) if place.is_dir() else place)
    if len(inputs) > 1 and _NAME not in out:
        raise UserError(f"with several inputs, --{suffix[1:]} needs a folder, or a name with {_NAME} in it")
    stems = ["stream" if is_address(each) else "stdin" if each == STDIN else Path(each).stem for each in inputs]
    counts = Counter(stem.lower() for stem in stems)
    names = [f"{stem}-{number}" if counts[stem.lower()] > 1 else stem for number, stem in enumerate(stems, 1)]
    return [out.replace(_NAME, name) for name in names]


def check_outputs(inputs: Sequence[str], as_json: bool, outputs: Sequence[str]) -> None:
    """Find out now, not after an hour of audio."""
    if outputs.count(STDIN) > (0 if as_json else 1):
        raise UserError("only one output can go to standard output")
    taken = set()
    for each in inputs:
        with contextlib.suppress(UserError, OSError, RuntimeError):
            taken.add(user_path(each).resolve())
    for place in (Path(out).resolve() for out in outputs if out != STDIN):
        if place in taken:
            raise UserError(f"{printable(place.name)} is named twice, and writing it would destroy the other")
        if place.is_dir() or not place.parent.is_dir():
            cause = "it is a folder" if place.is_dir() else "its folder does not exist"
            raise UserError(f"cannot write {printable(str(place))}: {cause}")
        taken.add(place)


@contextlib.contextmanager
def output(path: str) -> Iterator[BinaryIO]:
    try:
        with contextlib.nullcontext(sys.stdout.buffer) if path == STDIN else Path(path).open("wb") as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"cannot write {printable(path)}: {error.strerror}") from None
