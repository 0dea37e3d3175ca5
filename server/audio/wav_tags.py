"""The tags of a WAV file that can say when it began. FFmpeg does not show GUANO, and is slow to load."""

from collections.abc import Iterator

from . import guano
from .reader import Reader
from .riff import MAX_CHUNKS, Chunk, bytes_at, is_chunk

_INFO_NAMES = {b"ICMT": "comment", b"ICRD": "date"}
_BEXT_DATE, _BEXT_TIME = slice(320, 330), slice(330, 338)
_WRAP_BYTES = 1 << 32


def wav_tags(reader: Reader) -> dict[str, str]:
    """Return them under FFmpeg's names, from before and after the samples, which are not read."""
    order = ">" if reader.peek(4) == b"RIFX" else "<"
    tags: dict[str, str] = {}
    broadcast: dict[str, str] = {}
    for chunk in _chunks(reader, 12, reader.size or 0, order):
        if chunk.name == guano.CHUNK:
            tags[guano.TIMESTAMP_TAG] = guano.timestamp(_body(reader, chunk))
        elif chunk.name == b"bext":
            body = _body(reader, chunk)
            broadcast = {"date": _text(body[_BEXT_DATE]), "creation_time": _text(body[_BEXT_TIME])}
        elif chunk.name == b"LIST" and bytes_at(reader, chunk.start, 4) == b"INFO":
            for item in _chunks(reader, chunk.start + 4, chunk.start + chunk.size, order):
                if item.name in _INFO_NAMES:
                    tags[_INFO_NAMES[item.name]] = _text(_body(reader, item))
    return {**tags, **broadcast} if broadcast.get("date") else tags


def _chunks(reader: Reader, offset: int, end: int, order: str) -> Iterator[Chunk]:
    long_size = None
    for _ in range(MAX_CHUNKS):
        start = bytes_at(reader, offset, 9)
        if start.startswith(b"\0"):  # the pad after an odd length, which some writers omit
            start, offset = start[1:], offset + 1
        if offset + 8 > end or not is_chunk(start):
            return
        name, size = start[:4], int.from_bytes(start[4:8], "little" if order == "<" else "big")
        if name == b"ds64":
            long_size = int.from_bytes(bytes_at(reader, offset + 16, 8), "little")
        if name == b"data":
            unwrapped = size + max(0, end - offset - 8 - size) // _WRAP_BYTES * _WRAP_BYTES
            size = long_size if long_size and size == 0xFFFFFFFF else unwrapped
        yield Chunk(name, offset + 8, size)
        offset += 8 + size


def _body(reader: Reader, chunk: Chunk) -> bytes:
    return bytes_at(reader, chunk.start, min(chunk.size, guano.MAX_BYTES))


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")
