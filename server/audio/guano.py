"""GUANO, the metadata of bat detectors: a WAV chunk of `Key: value` lines."""

import re

from ..model.formats import MAX_SAMPLE_RATE
from .decoder import Report

CHUNK = b"guan"
MAX_BYTES = 1 << 20
TIMESTAMP_TAG = "guano_timestamp"


def timestamp(body: bytes) -> str:
    """Return the text of the recording's start, or nothing."""
    found = re.search(rb"(?m)^[ \t]{0,99}Timestamp[ \t]*:([ -~\t]{1,99})", body[:MAX_BYTES])
    return found[1].decode().strip() if found else ""


def time_expansion(body: bytes) -> int:
    """Return how many times slower than it happened the recording is stored."""
    return _whole_number(body, b"TE") or 1


def true_sample_rate(body: bytes, header_rate: int, report: Report) -> int:
    """Return the rate at which the sound was sampled, and say so if that is not the header's."""
    if (factor := time_expansion(body)) == 1:
        return header_rate
    stated, rate = _whole_number(body, b"Samplerate"), factor * header_rate
    if stated is not None and abs(stated - rate) < factor:  # the header's rate was rounded
        rate = stated
    if stated == header_rate:
        report.warn(f"it is marked as time-expanded {factor} times, but also as sampled at its header's {stated} Hz")
    elif rate > MAX_SAMPLE_RATE:
        warn_left_expanded(factor, f"{rate} Hz is over the limit of {MAX_SAMPLE_RATE}", report)
    else:
        report.warn(f"it is time-expanded {factor} times, and is read at its true rate of {rate} Hz")
        return rate
    return header_rate


def warn_left_expanded(factor: int, cause: str, report: Report) -> None:
    report.warn(f"it is time-expanded {factor} times, but {cause}; the true frequencies are {factor} times those shown")


def _whole_number(body: bytes, key: bytes) -> int | None:
    found = re.search(rb"(?m)^[ \t]{0,99}%b[ \t]*:[ \t]*(\d{1,9})(?:\.0*)?[ \t\r\0]*$" % key, body[:MAX_BYTES])
    return int(found[1]) if found else None
