"""A list of values in one environment variable."""

import contextlib
import re
import tomllib
from typing import Any

from ..common.errors import UserError

_NAME = r"[^,=]{1,104}="
# Many values hold commas themselves, so a comma parts them only before what must be the start of another.
_BETWEEN = {
    "source": rf",\s*(?=(?:{_NAME})?(?:(?:mic|demo)(?:[:,]|$)|(?:tone|noise|sweep|rtsps?|https?):))",
    "notify": r"[,\s]\s*(?=[a-z0-9]{2,20}://)",
    "prefilter": rf",\s*(?={_NAME})",
    "calibration": rf",\s*(?={_NAME})",
    "spl_offset": rf",\s*(?={_NAME})",
}


def list_from(name: str, key: str, text: str) -> Any:
    text = text.strip()
    advice = f'{name} should be one value, or a list such as ["one", "two"]'
    if text.startswith("[") and text.endswith("]"):
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(f"list = {text}")["list"]
    if re.match(r"\[\s*[\"']", text):
        raise UserError(advice)
    if re.fullmatch(r"\[[^\[\]]*\]", text) and not re.fullmatch(r"\[[0-9a-fA-F:.]*\]", text):  # not an IPv6 address
        text = text[1:-1].strip()  # a shell has taken the quotes
    values = re.split(_BETWEEN[key], text, flags=re.IGNORECASE) if key in _BETWEEN else [text]
    if key == "source" and any(
        "://" in value and "?" in value for value in values[:-1]
    ):  # the rest may belong to its query
        raise UserError(advice)
    return values
