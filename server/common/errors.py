"""Mistakes that are the user's to mend, their wording, and the codes by which programs tell errors apart."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

# These are public, and docs/api.md explains each. Add to them, but never change one.
ErrorCode = Literal[
    "token-needed",
    "view-only",
    "foreign-host",
    "foreign-origin",
    "audio-withheld",
    "not-found",
    "unknown-source",
    "no-source",
    "bad-method",
    "conflict",
    "sender-active",
    "too-large",
    "bad-value",
    "bad-recording",
    "unknown-channel",
    "reassign-overload",
    "limit-reached",
    "storage-failed",
    "throttled",
    "internal",
    "compiling",
    "not-ready",
    "no-history",
    "no-devices",
    "node-unreachable",
    "source-removed",
    "sender-idle",
    "stopping",
]

_SHOWN_CHARACTERS = 80
_MAX_SEARCHED = 4000
_SCHEME = r"(?:://|\b(?:rts?[pm]p?s?|https?|mqtts?|nats|tls|srt):?[/\\]+|\b(?:rtsps?|https?|mqtts?|nats|tls):(?=\S))"
_LOGIN = re.compile(rf"({_SCHEME}).*@", re.IGNORECASE)
# A test signal, such as tone:440@-6, looks much like a user and a password.
_LOOSE_LOGIN = re.compile(r"(?<![^\s'\"(=])(?!tone:|noise:|sweep:)[^\s'\":=…]{1,100}:[^\s…]{1,300}@", re.IGNORECASE)
_PATH = re.compile(rf"({_SCHEME}[^\s'\"/?#]+)[/?#][^\s'\"]+", re.IGNORECASE)
_NOTIFY = re.compile(
    r"\b((?!https?:|udp:|rts?[pm]p?s?:|mqtts?:|nats:|tls:)[a-z][a-z0-9]{1,20}://)[^\s'\"]+", re.IGNORECASE
)  # its host may be a key
_SECRET_KEYS = ("source", "webhook", "notify", "mqtt", "nats", "token", "view_token", "address")


class UserError(Exception):
    """Its message is shown as it is, with no traceback. Its `code` is its class's, unless one is given."""

    code: ErrorCode = "bad-value"

    def __init__(self, message: str, code: ErrorCode | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code


class Unknown(UserError):
    """There is nothing of that name."""

    code: ErrorCode = "not-found"


class UnknownSource(Unknown):
    code = "unknown-source"


class Conflict(UserError):
    """It cannot be changed from here."""

    code = "conflict"


def without_secrets(text: str) -> str:
    """Hide all of any address in the text but its scheme and host, even if it is mistyped."""
    text = _LOOSE_LOGIN.sub("…@", _LOGIN.sub(r"\1…@", text[:_MAX_SEARCHED]))
    return _PATH.sub(r"\1/…", _NOTIFY.sub(r"\1…", text))


def printable(name: str) -> str:
    """Return a user's name for something with no character that could steer a terminal."""
    return "".join(character if _is_harmless(character) else "?" for character in name)


def _is_harmless(character: str) -> bool:
    """Python does not count other spaces, the joiners of emoji and of Persian, or emoji newer than itself."""
    return (
        character.isprintable()
        or character in "\xa0\u202f\u3000\u200c\u200d"
        or "\U0001f300" <= character <= "\U0001faff"
    )


def shown(value: object) -> str:
    """Quote a user's value for a message, cut to a readable length."""
    text = without_secrets(repr(value))
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…"


def nearest(word: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    """Return the known word that `word` most likely meant."""
    return next(iter(difflib.get_close_matches(word[:_SHOWN_CHARACTERS], list(known), 1, cutoff)), None)


def describe(errors: Iterable[Mapping[str, Any]], name_of: Callable[[str], str] = str) -> str:
    """Put pydantic's errors in one line, calling each field what `name_of` calls it."""
    return "; ".join(_describe(error, name_of) for error in errors)


def _describe(error: Mapping[str, Any], name_of: Callable[[str], str]) -> str:
    if error["type"] == "json_invalid":
        return f"the body is not valid JSON: {error['ctx']['error']}"
    fields = [part for part in error["loc"] if isinstance(part, str) and part not in ("body", "query")]
    if error["type"] == "value_error":
        reason = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        reason = "is required"
    else:
        reason = f"{error['msg'].removeprefix('Input ')}, not {_given(error['input'], fields)}"
    if not fields:
        return reason if error["type"] == "value_error" else "expected a JSON object (application/json)"
    name = name_of(fields[0])
    if fields[0] == "rules":  # a list of tables, so say which
        name += "".join(f", number {part + 1}" if isinstance(part, int) else f", {part}" for part in error["loc"][1:])
    return f"{name}: {reason.removeprefix(fields[0] + ' ')}"


def _given(value: object, fields: list[str]) -> str:
    """A table or a list may hold a password under any name."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return f"a value of type {type(value).__name__}" if fields and fields[0] in _SECRET_KEYS else shown(value)
