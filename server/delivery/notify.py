"""Delivers alerts through Apprise, to ntfy, Telegram, e-mail and the rest. An address is never shown."""

import asyncio
import contextlib
import contextvars
import logging
import threading
from concurrent.futures import Future
from typing import Any

import apprise
import requests

from ..common.errors import UserError
from .message import Message, Undelivered, refusal
from .outbox import Outbox
from .wording import history_link

_answers: contextvars.ContextVar[list[requests.Response]] = contextvars.ContextVar("answers")
_plain_send = requests.Session.send


def _noting_send(session: requests.Session, request: requests.PreparedRequest, **options: Any) -> requests.Response:
    response = _plain_send(session, request, **options)
    _answers.get([]).append(response)
    return response


# Apprise says only whether it succeeded. The status and Retry-After must be had from the library under it.
requests.Session.send = _noting_send  # type: ignore[method-assign,assignment]
logging.getLogger("apprise").disabled = True  # its warnings name topics, chats and recipients


class Notifier:
    def __init__(self, address: str, number: int, public_url: str) -> None:
        self._apprise = apprise.Apprise(
            asset=apprise.AppriseAsset(
                app_id="Hertzfall", app_desc="Hertzfall", async_mode=False, image_url_mask="", image_url_logo=""
            )
        )
        if not self._apprise.add(address):
            raise UserError(f"notify: Apprise does not understand address {number}; they look like ntfys://host/topic")
        self.service = str(self._apprise[0].service_name)
        self._public_url = public_url

    async def run(self, outbox: Outbox, target: str) -> None:
        await outbox.persist(target, lambda: outbox.drain(target, self._send))

    async def _send(self, message: Message) -> None:
        """The thread is a daemon, since a server that hangs must not hold up the service's end."""
        sent: Future[None] = Future()

        def work() -> None:
            if sent.set_running_or_notify_cancel():
                try:
                    self._notify(message)
                    sent.set_result(None)
                except Exception as error:
                    sent.set_exception(error)

        threading.Thread(target=work, name="notify", daemon=True).start()
        await asyncio.wrap_future(sent)

    def _notify(self, message: Message) -> None:
        fields = message.fields
        text = fields["text"].replace("@", "@\u200b")  # some services would call whoever is named after it
        if self._public_url and fields["state"] != "test":
            text += " " + history_link(self._public_url, fields)
        kind = {"started": apprise.NotifyType.WARNING, "ended": apprise.NotifyType.SUCCESS}.get(
            fields["state"], apprise.NotifyType.INFO
        )
        answers: list[requests.Response] = []
        _answers.set(answers)
        if self._apprise.notify(body=text, notify_type=kind, body_format=apprise.NotifyFormat.TEXT):
            return
        refused = next((answer for answer in reversed(answers) if not answer.ok), None)
        if refused is not None:
            raise refusal(refused.status_code, refused.headers.get("Retry-After") or _stated_wait(refused))
        raise Undelivered("it did not take the message", tries=1) if answers else Undelivered("it cannot be reached")


def _stated_wait(answer: requests.Response) -> str | None:
    """Telegram says it in the body."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        return str(answer.json()["parameters"]["retry_after"])
    return None
