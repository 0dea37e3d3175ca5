"""Chooses the decoder that is right for an input's content. The libraries are imported only when needed.

Neither is enough alone: libsndfile garbles or shortens MP3 and Opus and has no AAC, FFmpeg misreads big-endian WAV,
and both believe the false length of a piped WAV.
"""

from ..common.errors import UserError
from ..model.formats import SourceOptions
from . import ogg
from .decoder import Blocks, Report, check_track
from .pcm import raw_format, read_pcm, skip_pcm
from .playlist import is_playlist
from .reader import Reader
from .riff import is_wav
from .spool import needs_seeking, spooled
from .wav import Compressed, read_wav

_SNDFILE_STARTS = (b"FORM", b".snd", b"dns.", b"fLaC", b"caff", b"riff")


def decode(reader: Reader, report: Report, options: SourceOptions, skip_s: float = 0.0) -> Blocks:
    """Yield at least one block, or raise UserError with the cause.

    A decoder that can seek to the exact sample passes over up to `skip_s`, and says how much in `report.skipped_s`.
    """
    empty = True
    try:
        if not reader.peek(12):
            raise UserError("it is empty")
        for block in _blocks(reader, report, options, skip_s):
            empty = False
            yield block
    except UserError as error:
        raise reader.failure or error from None
    if reader.failure:
        raise reader.failure
    if empty:
        raise UserError("it holds no samples" + "".join(f"; {warning}" for warning in report.warnings))


def _blocks(reader: Reader, report: Report, options: SourceOptions, skip_s: float = 0.0) -> Blocks:
    start = reader.peek(12)
    if is_wav(start):
        check_track(options.track, 1)
        try:
            yield from read_wav(reader, report, skip_s)
        except Compressed as compressed:
            reader.unread(compressed.header)
            yield from _through_ffmpeg(reader, report, options)
    elif (raw := raw_format(options)) is not None:
        check_track(options.track, 1)
        report.expected_s = reader.size and reader.size / raw.stride / raw.sample_rate
        report.skipped_s = skip_pcm(reader, raw, skip_s) / raw.sample_rate
        yield from read_pcm(reader, raw)
    elif is_playlist(reader):
        raise UserError("it is a playlist, not audio; give the address or the file that it lists")
    elif start.startswith(ogg.MARK):
        yield from _ogg(reader, report, options)
    elif reader.seekable() and start.startswith(_SNDFILE_STARTS):
        yield from _through_sndfile(reader, report, options, skip_s)
    elif not reader.seekable() and needs_seeking(reader):
        with spooled(reader) as file:
            yield from _blocks(file, report, options)
    else:
        yield from _through_ffmpeg(reader, report, options)


def _ogg(reader: Reader, report: Report, options: SourceOptions) -> Blocks:
    is_whole = reader.seekable() and ogg.is_whole(reader)
    if reader.seekable() and not is_whole:
        report.warn("the input is cut off: its last Ogg page is missing")
    if not reader.seekable() or ogg.is_chained(reader):
        for link in ogg.links(reader):
            yield from _through_ffmpeg(link, report, options)
    elif is_whole and ogg.is_lone_vorbis(reader):  # which FFmpeg can read short
        yield from _through_sndfile(reader, report, options)
    else:
        yield from _through_ffmpeg(reader, report, options)


def _through_sndfile(reader: Reader, report: Report, options: SourceOptions, skip_s: float = 0.0) -> Blocks:
    from .sndfile import open_sndfile, read_sndfile

    check_track(options.track, 1)
    if (file := open_sndfile(reader, skip_s)) is not None:
        yield from read_sndfile(file, report)
    else:
        reader.seek(0)
        yield from _through_ffmpeg(reader, report, options)


def _through_ffmpeg(reader: Reader, report: Report, options: SourceOptions) -> Blocks:
    import av

    from .ffmpeg import open_container, read_container

    try:
        container = open_container(reader)
    except UserError as error:
        raise UserError(f"{error}" + ("" if reader.seekable() else "; for bare samples, give --raw")) from None
    try:
        yield from read_container(container, report, options.track)
    except av.FFmpegError as error:
        report.warn(f"the input is damaged or cut off: {error.strerror}")
