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


class RunOutputs:
    """Names an output for each run of `--join`. How many runs there are shows only as the files are read."""

    def __init__(self, inputs: Sequence[str], out: str | None, suffix: str) -> None:
        is_for_each = out is not None and out != STDIN and (_NAME in out or user_path(out).is_dir())
        self.paths = output_paths(inputs if is_for_each else inputs[:1], out, suffix)
        self._inputs, self._by_input = inputs, dict(zip(inputs, self.paths, strict=True)) if is_for_each else {}

    def path(self, first_file: str, number: int) -> str | None:
        """`{name}` is that of the run's first file. To a plain name, runs after the first add their number."""
        out = self._by_input.get(first_file, self.paths[0])
        if out is None or self._by_input or number == 1:
            return out
        if out == STDIN:
            raise UserError("it begins another run, and only one output can go to standard output")
        out = str(Path(out).with_stem(f"{Path(out).stem}-{number}"))
        check_outputs(self._inputs, False, [out])
        return out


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
