"""What is sent, and the ways in which sending fails."""

import contextlib
import email.utils
import json
import time
import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..common.tls import certificate_fault
from ..model.event import AlarmEvent, Event
from .wording import TEST_SENTENCE, sentence

LONGEST_RETRY_AFTER_S = 3600.0
_BUSY = (408, 425, 429)
_MAYBE_PASSING = (401, 403, 404)  # as from a receiver that is just starting
TRIES_IF_DOUBTFUL = 4


class Message(NamedTuple):
    id: str
    body: str  # JSON

    @property
    def fields(self) -> dict[str, Any]:
        return dict(json.loads(self.body))


def message_of(event: Event) -> Message:
    state = "started" if event.end is None else "ended"
    revision = f"-{event.revision}" if isinstance(event, AlarmEvent) and event.revision and event.end is None else ""
    return worded({**event.model_dump(), "state": state, "message_id": f"{event.id}{revision}-{state}"})


def worded(fields: Mapping[str, Any]) -> Message:
    """Slack shows `text`, and Discord `content`."""
    text = fields.get("text") or sentence(fields)
    extra: dict[str, Any] = {"text": text, "content": text, "mrkdwn": False, "allowed_mentions": {"parse": []}}
    return Message(fields["message_id"], json.dumps({**fields, **extra}))


def trial_message(source: str) -> Message:
    event = Event(kind="alert", rule="Test", source=source, start=time.time(), seen=time.time(), unit="")
    return worded(
        {**event.model_dump(), "state": "test", "message_id": f"{uuid.uuid4().hex}-test", "text": TEST_SENTENCE}
    )


class Undelivered(Exception):
    """Its text may be logged: it holds no secret. After `tries` of these, if any, the message is set aside."""

    def __init__(self, cause: str, *, retry_after_s: float = 0.0, tries: int | None = None) -> None:
        super().__init__(cause)
        self.retry_after_s, self.tries = retry_after_s, tries


def refusal(status: int, retry_after: str | None) -> Undelivered:
    """Return what an HTTP answer other than 2xx means."""
    tries = None if status >= 500 or status in _BUSY else TRIES_IF_DOUBTFUL if status in _MAYBE_PASSING else 1
    return Undelivered(f"it answered {status}", retry_after_s=_seconds(retry_after or "0"), tries=tries)


def mail_refusal(what: str, code: int) -> Undelivered:
    """Return what an SMTP reply means: 5xx is for good. Its text is left out, since it names the recipient."""
    return Undelivered(f"the mail server refused {what} with {code}", tries=1 if 500 <= code < 600 else None)


def unreachable(error: Exception) -> Undelivered:
    """The error's own text may hold the address."""
    return Undelivered(certificate_fault(error) or f"it cannot be reached ({type(error).__name__})")


def _seconds(retry_after: str) -> float:
    """It is either seconds or a date."""
    wait_s = 0.0
    try:
        wait_s = float(retry_after)
    except ValueError:
        with contextlib.suppress(ValueError, OverflowError):
            wait_s = email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time()
    return min(wait_s, LONGEST_RETRY_AFTER_S) if wait_s > 0 else 0.0
