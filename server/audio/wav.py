"""WAV with plain samples (RIFF, RIFX, RF64, extensible), from a file or from a pipe that never ends."""

import struct
from typing import NamedTuple

import numpy as np

from ..common.errors import UserError
from ..model.formats import ENCODINGS, check_format
from . import audiomoth, guano
from .decoder import Blocks, Report
from .pcm import PcmFormat, read_pcm, skip_pcm
from .reader import Reader
from .riff import BARE_TAGS, MAX_CHUNKS, USUAL_TAGS, bytes_at, is_chunk, is_wav, trailing_chunks

MAX_HEADER_BYTES = 64 << 20
MAX_DATA_BYTES = 1 << 44
_MAX_FORMAT_BYTES = 4096
_PCM, _FLOAT, _ALAW, _MULAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_UNEXPLAINED_BYTES = 1 << 16
_MIN_PLACEHOLDER = 0x7FFF0000
_WRAP_BYTES = 1 << 32  # a longer length loses its top bits


class Compressed(Exception):
    """A WAV that holds something other than plain samples. `header` is all that has been read of it."""

    def __init__(self, header: bytes) -> None:
        self.header = header


class Header(NamedTuple):
    audio_format: PcmFormat
    data_bytes: int | None  # None: until the end
    start: int  # of the whole WAV
    end: int  # where it claims to end
    order: str  # of its bytes, as for `struct`
    is_padded: bool  # 24 bits in 32, with nothing to say at which end
    is_audiomoth: bool
    guano: bytes  # the body of that chunk, if there is one


def read_wav(reader: Reader, report: Report, skip_s: float = 0.0) -> Blocks:
    """Yield the samples, and those of any further WAV that follows, as from a recorder run in a loop."""
    held_s = 0.0
    while True:
        header = read_header(reader)
        header = _checked_against_file(reader, header, report) if reader.seekable() else header
        sample_rate = guano.true_sample_rate(header.guano, header.audio_format.sample_rate, report)
        header = header._replace(audio_format=header.audio_format._replace(sample_rate=sample_rate))
        audio_format, data_bytes = header.audio_format, header.data_bytes
        bytes_per_s = audio_format.stride * sample_rate
        stated = data_bytes if data_bytes is not None or reader.size is None else reader.size - reader.position
        report.expected_s = None if stated is None else held_s + stated / bytes_per_s
        report.sure_s = min(stated or 0, (reader.size or 0) - reader.position) / bytes_per_s
        start, held_samples = reader.position, 0
        if skip_s and not held_s and not header.is_audiomoth:  # whose pauses show only in its samples
            held_samples = skip_pcm(reader, audio_format, skip_s, data_bytes)
            report.skipped_s = held_samples / sample_rate
            header = header._replace(data_bytes=data_bytes and data_bytes - (reader.position - start))
        blocks = _samples(reader, header, report)
        if header.is_padded:
            blocks = _aligned(blocks, report)
        if header.is_audiomoth:
            blocks = audiomoth.restore_pauses(blocks, start - header.start, report)
        for block in blocks:
            held_samples += len(block.samples)
            yield block
        held_s += held_samples / sample_rate
        if data_bytes is not None and reader.position - start < data_bytes:
            report.cut_off(held_s)
        if data_bytes is None or not _find_next(reader, report):
            return


def _checked_against_file(reader: Reader, header: Header, report: Report) -> Header:
    """Return it with the samples' true length, and with the GUANO chunk if that comes after them."""
    if (stated := header.data_bytes) is None:
        return header
    rest = (reader.size or 0) - reader.position
    unwrapped = stated + max(0, rest - stated) // _WRAP_BYTES * _WRAP_BYTES
    for size in dict.fromkeys((stated, unwrapped)):
        if (chunks := trailing_chunks(reader, reader.position + size, header.order)) is not None:
            found = next((chunk for chunk in chunks if chunk.name == guano.CHUNK), None)
            body = bytes_at(reader, found.start, min(found.size, guano.MAX_BYTES)) if found else header.guano
            return header._replace(data_bytes=size, guano=body)
    # A few stray bytes are not samples, nor are the zeros of a file that was made longer than it needed to be.
    is_stray = rest - stated < min(stated, _UNEXPLAINED_BYTES)
    is_spare = _UNEXPLAINED_BYTES <= stated == unwrapped and not any(
        bytes_at(reader, reader.position + stated, _UNEXPLAINED_BYTES)
    )
    if is_stray or is_spare:
        return header
    report.warn(f"its WAV header states {stated} bytes of samples, but more follow, so it was read to its end")
    return header._replace(data_bytes=None)


def _samples(reader: Reader, header: Header, report: Report) -> Blocks:
    """A small board states some length and then sends for ever, so a stream ends only where tags or a WAV follow."""
    audio_format, data_bytes = header.audio_format, header.data_bytes
    if data_bytes is not None:
        spare = data_bytes % audio_format.stride
        yield from read_pcm(reader, audio_format, data_bytes - spare)
        if reader.seekable() or _samples_end(reader, spare, data_bytes % 2, header.end):
            reader.skip(spare)
            return
        report.expected_s = None
    yield from read_pcm(reader, audio_format)


def _samples_end(reader: Reader, spare: int, pad: int, stated_end: int) -> bool:
    after = reader.peek(spare + pad + 12)[spare:]
    after = after[1:] if pad and after.startswith(b"\0") else after
    chunk_end = reader.position + 8 + int.from_bytes(after[4:8], "little")
    has_room = is_chunk(after) and chunk_end <= stated_end < _MIN_PLACEHOLDER
    return len(after) < 12 or is_wav(after) or has_room or after.startswith((*USUAL_TAGS, *BARE_TAGS))


def _aligned(blocks: Blocks, report: Report) -> Blocks:
    """arecord puts 24 bits at the low end of 32, and others at the high end, where they soon prove too large."""
    is_low, has_sounded = True, False
    for block in blocks:
        if is_low:
            whole = (block.samples * np.float32(2**31)).astype(np.int64)
            if np.all((whole >= -(2**23)) & (whole < 2**24)):  # a negative one may lack its sign's extension
                has_sounded = has_sounded or bool(whole.any())
                block = block._replace(samples=(((whole + 2**23) % 2**24 - 2**23) / 2**23).astype(np.float32))
            else:
                is_low = False
                if has_sounded:
                    report.warn("its header does not say how 24 bits lie in 32, and its quiet start read 48 dB high")
        yield block


def read_header(reader: Reader) -> Header:
    """Read up to the first sample."""
    start = reader.position
    seen = bytearray(_exactly(reader, 12))
    order = ">" if seen[:4] == b"RIFX" else "<"
    (riff_bytes,) = struct.unpack_from(order + "I", seen, 4)
    audio_format = long_size = None
    is_padded, guano_body = False, b""
    for _ in range(MAX_CHUNKS):
        seen += _exactly(reader, 8)
        name, size = struct.unpack(order + "4sI", seen[-8:])
        if name == b"data":
            if audio_format is None:
                raise UserError("its WAV header has no format chunk before the samples")
            tags_follow = reader.position + 8 <= start + 8 + riff_bytes == reader.size and is_chunk(reader.peek(8))
            data_bytes = 0 if size == 0 and tags_follow else _real_size(size, long_size, audio_format)
            is_audiomoth = audiomoth.MARK in seen and (audio_format.encoding, audio_format.channels) == ("s16le", 1)
            end = start + 8 + riff_bytes
            return Header(audio_format, data_bytes, start, end, order, is_padded, is_audiomoth, guano_body)
        if size > (_MAX_FORMAT_BYTES if name in (b"fmt ", b"ds64") else MAX_HEADER_BYTES - len(seen)):
            raise UserError(f"its WAV header claims an absurd {size} bytes for the chunk {repr(name)[1:]}")
        body = _exactly(reader, size)
        seen += body + (reader.take(1) if size % 2 and reader.peek(1) == b"\0" else b"")  # some writers omit the pad
        if name == b"fmt ":
            if (audio_format := _format(body, order)) is None:
                raise Compressed(bytes(seen))
            is_padded = audio_format.encoding == "s32le" and struct.unpack_from("<H12xH", body) == (_PCM, 24)
        if name == guano.CHUNK:
            guano_body = body
        if name == b"ds64" and size >= 16:
            (long_size,) = struct.unpack_from("<Q", body, 8)
    raise UserError(f"its WAV header has over {MAX_CHUNKS} chunks and no samples")


def _exactly(reader: Reader, count: int) -> bytes:
    data = reader.take(count)
    if len(data) < count:
        raise UserError("it is cut off within its WAV header")
    return data


def _format(body: bytes, order: str) -> PcmFormat | None:
    if len(body) < 16:
        raise UserError(f"its WAV format chunk has only {len(body)} bytes")
    tag, channels, sample_rate, _, stride, bits = struct.unpack_from(order + "HHIIHH", body)
    if tag == _EXTENSIBLE and len(body) >= 28:
        (guid_start,) = struct.unpack_from(order + "I", body, 24)
        tag = guid_start & 0xFFFF or guid_start >> 16
    check_format(sample_rate, channels)
    if tag not in (_PCM, _FLOAT, _ALAW, _MULAW):
        return None
    # Odd depths such as 20 bits fill the top of their container, so only the container matters.
    width = stride // channels if stride % channels == 0 and 8 * stride >= bits * channels else (bits + 7) // 8
    encoding = f"{'f' if tag == _FLOAT else 's'}{8 * width}{'le' if order == '<' else 'be'}"
    if width == 1:
        encoding = {_PCM: "u8", _ALAW: "alaw", _MULAW: "mulaw"}.get(tag, "")
    if encoding not in ENCODINGS or not bits or (tag in (_ALAW, _MULAW) and width != 1):
        raise UserError(f"its WAV header claims {bits}-bit samples in {width} bytes, which no encoding has")
    return PcmFormat(encoding, sample_rate, channels)


def _real_size(size: int, long_size: int | None, audio_format: PcmFormat) -> int | None:
    """A writer that cannot seek leaves 0, or about 2 or 4 GB. Believing that would end a live pipe in hours."""
    if long_size is not None and size == 0xFFFFFFFF and 0 < long_size < 2**63 - 1:
        if long_size > MAX_DATA_BYTES:
            raise UserError(f"its WAV header claims an absurd {long_size} bytes of samples")
        return long_size
    is_placeholder = _MIN_PLACEHOLDER - audio_format.stride < size <= 0x80000000 or size >= 0xFFFF0000
    return None if size == 0 or is_placeholder else size


def _find_next(reader: Reader, report: Report) -> bool:
    """Pass over the tags after the samples, and return whether another WAV begins there."""
    for _ in range(MAX_CHUNKS):
        if reader.peek(1) == b"\0":
            reader.skip(1)
        start = reader.peek(12)
        if is_wav(start):
            return True
        if not is_chunk(start):
            break
        size = int.from_bytes(start[4:8], "little")
        is_late = start.startswith(guano.CHUNK) and not reader.seekable()
        if is_late and (factor := guano.time_expansion(reader.peek(8 + min(size, guano.MAX_BYTES))[8:])) > 1:
            guano.warn_left_expanded(factor, "a pipe or a stream says so only after its samples", report)
        reader.skip(8 + size)
    if not reader.peek(3).startswith(b"ID3") and len(reader.peek(_UNEXPLAINED_BYTES)) == _UNEXPLAINED_BYTES:
        report.warn("more data follows the length that the WAV header states, and was not analysed")
    return False
