"""Delivers alerts by HTTP POST. The address may be a secret, so it is never shown."""

import json
from urllib.parse import urlsplit

import httpx

from .message import Message, Undelivered, refusal
from .outbox import Outbox

TIMEOUT_S = 10.0
_SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")


def body_for(url: str, message: Message) -> str:
    """Slack's older webhooks would take our `channel` for the name of one of theirs."""
    if urlsplit(url).hostname not in _SLACK_HOSTS:
        return message.body
    return json.dumps({name: value for name, value in message.fields.items() if name != "channel"})


async def deliver_by_webhook(outbox: Outbox, url: str) -> None:
    async with httpx.AsyncClient(timeout=TIMEOUT_S) as client:

        async def send(message: Message) -> None:
            headers = {"Content-Type": "application/json", "Idempotency-Key": message.id}
            try:
                async with client.stream("POST", url, content=body_for(url, message), headers=headers) as response:
                    if not response.is_success:
                        raise refusal(response.status_code, response.headers.get("Retry-After"))
            except httpx.TimeoutException:
                raise Undelivered(f"no answer for {TIMEOUT_S:g} s") from None
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                raise Undelivered(f"it cannot be reached ({type(error).__name__})") from None

        await outbox.persist("webhook", lambda: outbox.drain("webhook", send))
