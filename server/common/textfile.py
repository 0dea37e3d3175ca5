"""Read the small text files that users bring, however their editor saved them."""

import codecs
from pathlib import Path

from .errors import UserError, printable

MAX_TEXT_BYTES = 4 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, lenient: bool = False) -> str:
    """Return the file's text with plain line ends. UTF-8, UTF-16 and UTF-32 are told apart by their bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        hint = "" if str(path).isprintable() else "; in a TOML file, put a path with \\ in single quotes"
        raise UserError(f"cannot read {printable(str(path))}: {error.strerror}{hint}") from None
    return decode_text(data, printable(str(path)), lenient=lenient)


def decode_text(data: bytes, name: str, *, lenient: bool) -> str:
    """`lenient` is for files of numbers, whose titles may be in any old code page without harm."""
    if len(data) > MAX_TEXT_BYTES:
        raise UserError(f"{name} is larger than the limit of {MAX_TEXT_BYTES >> 20} MB")
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if lenient:
            return decode_text(data.decode(encoding or "cp1252", "replace").encode(), name, lenient=False)
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{name}, line {line}: this is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
