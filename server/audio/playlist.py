"""The .pls and .m3u lists by which radio stations give their addresses."""

import re

from ..common.textfile import decode_text
from .reader import Reader

MAX_PLAYLIST_BYTES = 4 << 20
_START = re.compile(rb"(\xef\xbb\xbf)?\s*(\[playlist|#EXTM3U|https?://|rtsps?://)", re.IGNORECASE)


def is_playlist(reader: Reader) -> bool:
    return bool(_START.match(reader.peek(16)))


def read_playlist(reader: Reader) -> str:
    return decode_text(reader.take(MAX_PLAYLIST_BYTES + 1), "the playlist", lenient=True)


def entries(text: str) -> list[str]:
    lines = [line.strip() for line in text.splitlines()]
    if text.lstrip().startswith("["):
        return [line.partition("=")[2].strip() for line in lines if line.lower().startswith("file")]
    return [line for line in lines if line and not line.startswith("#")]
