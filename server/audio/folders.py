"""Finds the recordings in folders."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..common.errors import UserError, printable
from ..common.paths import user_path
from .address import is_address
from .file_reader import STDIN

_AUDIO_SUFFIXES = "aac ac3 aif aifc aiff amr au bwf caf flac m4a m4b mka mp2 mp3 oga ogg opus rf64 w64 wav wma wv"
_VIDEO_SUFFIXES = "3g2 3gp 3gpp avi flv m2ts m4v mkv mov mp4 mpeg mpg mts ogv ts webm wmv"
SUFFIXES = frozenset(f".{suffix}" for suffix in f"{_AUDIO_SUFFIXES} {_VIDEO_SUFFIXES}".split())
# Systems leave these on a card or a share, and they cannot be read or hold deleted files.
_SYSTEM_FOLDERS = ("$recycle.bin", "system volume information", "lost+found", "@eadir")


def audio_files(paths: Sequence[str], max_count: int) -> list[str]:
    """Replace each folder by the audio and video files in it and below it, in natural order. Keep other paths."""
    files: list[str] = []
    for text in paths:
        before, folder = len(files), _folder(text)
        for file in [text] if folder is None else _files_in(folder):
            files.append(file)
            if len(files) > max_count:
                raise UserError(f"there are more than {max_count} inputs, which is the limit")
        if len(files) == before:
            raise UserError(f"the folder {printable(text)} holds no audio or video files")
    return files


def _folder(text: str) -> Path | None:
    if not text or text == STDIN or is_address(text):
        return None
    try:
        place = user_path(text)
        return place if place.is_dir() else None
    except (UserError, OSError):  # opening it will name the cause
        return None


def _files_in(top: Path) -> Iterator[str]:
    """Links are followed, but no folder is entered twice."""
    waiting, entered = [top], set()
    while waiting:
        place = waiting.pop()
        if not os.path.isdir(place):  # noqa: PTH112 (Path.is_dir raises where it may not look)
            if place.suffix.lower() in SUFFIXES and os.path.isfile(place):  # noqa: PTH113
                yield str(place) if place.parent != Path() else f".{os.sep}{place}"
        elif (real := place.resolve()) not in entered:
            entered.add(real)
            waiting += sorted(_entries(place), key=_natural_order, reverse=True)


def _entries(folder: Path) -> list[Path]:
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise UserError(f"cannot read the folder {printable(str(folder))}: {error.strerror}") from None
    return [each for each in entries if not each.name.startswith(".") and each.name.lower() not in _SYSTEM_FOLDERS]


def _natural_order(place: Path) -> tuple[list[str | int], str]:
    """Put `take2` before `take10`, and `take` before both."""
    parts = re.split(r"([0-9]+)", place.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], place.name
