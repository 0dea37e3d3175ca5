"""Delivers alerts through Apprise, to ntfy, Telegram, e-mail and the rest. An address is never shown."""

import asyncio
import math
import threading
from concurrent.futures import Future

import apprise

from .message import Message, Undelivered
from .outbox import Outbox
from .transports import Progress
from .wording import history_link, without_mentions


class Notifier:
    """A restricted one follows no redirect, and connects to no link-local address."""

    def __init__(self, plugins: apprise.Apprise, public_url: str, *, is_restricted: bool = False) -> None:
        self._apprise, self._public_url, self._is_restricted = plugins, public_url, is_restricted
        self.service = str(plugins[0].service_name)
        self._latest: tuple[str, Progress] | None = None  # a message's id, and how far it has got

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
                except Undelivered as fault:
                    sent.set_exception(fault)
                except Exception as error:  # its text may hold the address, and would be logged
                    sent.set_exception(Undelivered(f"Apprise failed ({type(error).__name__})", tries=1))

        threading.Thread(target=work, name="notify", daemon=True).start()
        await asyncio.wrap_future(sent)

    def _notify(self, message: Message) -> None:
        fields = message.fields
        text = without_mentions(fields["text"])
        if self._public_url and fields["state"] != "test":
            text += " " + history_link(self._public_url, fields)
        kind = {"started": apprise.NotifyType.WARNING, "ended": apprise.NotifyType.SUCCESS}.get(
            fields["state"], apprise.NotifyType.INFO
        )
        if self._latest is None or self._latest[0] != message.id:
            self._latest = message.id, Progress(text, self._apprise[0].verify_certificate, self._is_restricted)
        progress = self._latest[1]
        with progress.attempt():
            is_sent = self._apprise.notify(body=text, notify_type=kind, body_format=apprise.NotifyFormat.TEXT)
        if is_sent and not (progress.is_mail and progress.faults):
            return
        if progress.faults:  # the message waits for as long as any recipient may yet take it
            raise max(reversed(progress.faults), key=lambda fault: fault.tries or math.inf)
        if progress.was_answered:
            raise Undelivered("it did not take the message", tries=1)
        raise Undelivered("it cannot be reached")
