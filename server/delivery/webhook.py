"""Delivers alerts by HTTP POST. The address may be a secret, so it is never shown."""

import httpx

from .outbox import Message, Outbox, Undelivered

TIMEOUT_S = 10.0


async def deliver_by_webhook(outbox: Outbox, url: str) -> None:
    async with httpx.AsyncClient(timeout=TIMEOUT_S) as client:

        async def send(message: Message) -> None:
            headers = {"Content-Type": "application/json", "Idempotency-Key": message.id}
            try:
                async with client.stream("POST", url, content=message.body, headers=headers) as response:
                    if not response.is_success:
                        raise Undelivered(f"it answered {response.status_code}")
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                raise Undelivered(type(error).__name__) from None

        await outbox.persist("webhook", lambda: outbox.drain("webhook", send))
