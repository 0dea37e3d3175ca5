"""An alert as one sentence, in which a user's names stay text in any chat."""

import re
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ..common.errors import printable

TEST_SENTENCE = "This is a test from Hertzfall. Its alerts will arrive here."
_NO_SAFETY_DEVICE = " Hertzfall is no safety device."


def sentence(fields: Mapping[str, Any]) -> str:
    """`fields` are those of a message."""
    what = f'"{_as_text(fields["rule"])}" on {_as_text(fields["source"])}'
    extreme = ""
    if fields["level_db"] is not None and fields["unit"] != "dB":
        at = f" at {fields['frequency_hz']:.1f} Hz" if fields["frequency_hz"] else ""
        extreme = f", reaching {fields['level_db']:.1f} {fields['unit']}{at}"
    cause = _as_text(fields["detail"]) + extreme
    if fields["end"] is None:
        began = "goes on since" if fields.get("revision") else "began at"
        caution = _NO_SAFETY_DEVICE if fields.get("cause") else ""
        return f"Alert {what} {began} {_clock(fields['start'])}: {cause}.{caution}"
    return f"Alert {what} ended at {_clock(fields['end'])}, after {_length(fields['end'] - fields['start'])}: {cause}."


def history_link(public_url: str, fields: Mapping[str, Any]) -> str:
    range_s = round(min(max(2 * (fields["seen"] - fields["start"]), 120), 86_400))
    place = {
        "view": "history",
        "source": fields["source"],
        "at": round(fields["start"] + 0.75 * range_s),
        "range": range_s,
    }
    return f"{public_url.rstrip('/')}/#{urlencode(place)}"


def without_mentions(text: str) -> str:
    """Some services would call whoever is named after an @."""
    return text.replace("@", "@\u200b")


def _as_text(name: object) -> str:
    """Slack acts on `<!channel>` and `&amp;`, and Discord on `<@1>` and `[a](b)`. Both must get the same sentence."""
    text = printable(str(name)).replace("<", "‹").replace(">", "›").replace("](", "] (")
    return re.sub(r"&(?=\w+;)", "& ", text)


def _clock(when: float) -> str:
    return time.strftime("%H:%M:%S on %Y-%m-%d", time.localtime(max(86_400, when)))


def _length(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
