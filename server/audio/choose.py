"""Chooses the decoder that is right for an input's content. The libraries are imported only when needed.

Neither is enough alone: libsndfile garbles or shortens MP3 and Opus and has no AAC, FFmpeg misreads big-endian WAV,
and both believe the false length of a piped WAV.
"""

import os

from ..common.errors import UserError
from .decoder import Blocks, Report
from .pcm import PcmFormat, read_pcm
from .reader import Reader
from .wav import Compressed, is_wav, read_wav

_SNDFILE_STARTS = (b"FORM", b".snd", b"dns.", b"fLaC", b"caff", b"riff")
_OGG_PAGE_BYTES = 65_307


def decode(reader: Reader, report: Report, raw: PcmFormat | None = None) -> Blocks:
    """Yield at least one block, or raise UserError with the cause."""
    start = reader.peek(12)
    if not start:
        raise UserError("it is empty")
    empty = True
    for block in _blocks(reader, report, raw, start):
        empty = False
        yield block
    if empty:
        raise UserError("it holds no samples" + "".join(f"; {warning}" for warning in report.warnings))


def _blocks(reader: Reader, report: Report, raw: PcmFormat | None, start: bytes) -> Blocks:
    if is_wav(start):
        try:
            yield from read_wav(reader, report)
            return
        except Compressed as compressed:
            reader.unread(compressed.header)
    elif raw is not None:
        report.expected_s = reader.size and reader.size / raw.stride / raw.sample_rate
        yield from read_pcm(reader, raw)
        return
    for_sndfile = start.startswith(_SNDFILE_STARTS)
    if reader.seekable() and start.startswith(b"OggS"):
        for_sndfile = _check_ogg(reader, report)
    if reader.seekable() and for_sndfile:
        from .sndfile import open_sndfile, read_sndfile

        if (file := open_sndfile(reader)) is not None:
            yield from read_sndfile(file, report)
            return
        reader.seek(0)
    yield from _through_ffmpeg(reader, report)


def _through_ffmpeg(reader: Reader, report: Report) -> Blocks:
    import av

    from .ffmpeg import open_container, read_container

    try:
        container = open_container(reader)
    except UserError as error:
        raise UserError(f"{error}" + ("" if reader.seekable() else "; for bare samples, give --raw")) from None
    try:
        yield from read_container(container, report)
    except av.FFmpegError as error:
        report.warn(f"the input is damaged or cut off: {error.strerror}")


def _check_ogg(reader: Reader, report: Report) -> bool:
    """Warn if the last page is missing. Return whether it is one Vorbis stream, which FFmpeg can read short."""
    first = reader.peek(35)
    reader.seek(-min(reader.size or 0, _OGG_PAGE_BYTES), os.SEEK_END)
    tail = reader.take(_OGG_PAGE_BYTES)
    reader.seek(0)
    last = tail[tail.rfind(b"OggS\0") :]
    if not (len(last) > 27 and last[5] & 4 and len(last) >= 27 + last[26] + sum(last[27 : 27 + last[26]])):
        report.warn("the input is cut off: its last Ogg page is missing")
        return False
    return first.endswith(b"\x01vorbis") and first[14:18] == last[14:18]  # the streams' serial numbers
