"""AIFF, AU, CAF, Wave64, FLAC and Vorbis files, through libsndfile, which reads them to the exact sample."""

import contextlib
import re
from typing import Any

import numpy as np
import soundfile

from ..model.formats import check_format
from .decoder import BLOCK_VALUES, Block, Blocks, Report, clip_level
from .reader import Reader

_UNKNOWN_LENGTH = 1 << 62
_SEEKS_EXACTLY = ("PCM", "FLOAT", "DOUBLE")  # FLAC counts as PCM
_ENCODINGS = {"PCM_U8": "u8", "PCM_S8": "s8", "ULAW": "mulaw", "ALAW": "alaw", "FLOAT": "f32le", "DOUBLE": "f64le"}


class _Forward(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read if it may, and that fails in a FLAC of unknown length."""

    skipped_samples = 0

    def seekable(self) -> bool:
        return False


def open_sndfile(reader: Reader, skip_s: float = 0.0) -> Any | None:
    """Return None if libsndfile does not know the file. Seek forward if it can, but leave at least one sample."""
    reader.seek(0)
    try:
        file = _Forward(reader, "r")
    except soundfile.SoundFileError:
        return None
    if not skip_s or not 0 < file.frames < _UNKNOWN_LENGTH or not file.subtype.startswith(_SEEKS_EXACTLY):
        return file
    with contextlib.suppress(soundfile.SoundFileError):
        file.skipped_samples = file.seek(int(min(skip_s * file.samplerate, file.frames - 1)))
        return file
    file.close()  # a failed seek, as in a FLAC that is cut off, leaves it unusable
    return open_sndfile(reader)


def read_sndfile(file: Any, report: Report) -> Blocks:
    with file:
        check_format(file.samplerate, file.channels)
        known = 0 < file.frames < _UNKNOWN_LENGTH
        report.expected_s = file.frames / file.samplerate if known else None
        count, broken = file.skipped_samples, False
        report.skipped_s = count / file.samplerate
        while not broken:
            samples = np.full((min(4096, BLOCK_VALUES // file.channels), file.channels), np.nan, np.float32)
            try:
                samples = file.read(out=samples)
            except soundfile.SoundFileError:  # what came before the damage is in the array, but not counted
                samples, broken = samples[: np.count_nonzero(np.isfinite(samples[:, -1]))], True
            if not len(samples):
                break
            count += len(samples)
            yield Block(file.samplerate, samples, clip_level(_ENCODINGS.get(file.subtype, "")))
        # libsndfile quietly shortens a length that the file cannot hold, and says so only in its log.
        claims = re.findall(r"(?:SSND|Data Size|data)\s*: (\d+) \(should be (\d+)\)", file.extra_info)
        if shortened := any(int(held) < int(claimed) < 0x7F000000 for claimed, held in claims):
            report.expected_s = None
        if shortened or (count < file.frames if known else broken):
            report.cut_off(count / file.samplerate)
