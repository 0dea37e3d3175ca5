"""The notification services and options that an address from the API may use. No error repeats any of the address."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from ..common.errors import UserError

MAX_ADDRESS_CHARACTERS = 1000
_MAX_DECODINGS = 3  # Apprise decodes some values more than once


class NotificationService(NamedTuple):
    title: str
    schemes: tuple[str, ...]
    example: str
    options: tuple[str, ...]  # none may name a file, a header or another address to fetch
    host_attribute: str = ""  # of Apprise's plugin, if the address chooses the server
    recipients_attribute: str = ""  # likewise, if Apprise would take an address that reaches nobody


SERVICES = (
    NotificationService(
        "ntfy",
        ("ntfy", "ntfys"),
        "ntfys://HOST/TOPIC",
        ("auth", "format", "mode", "priority", "tags", "to", "token", "verify", "xtags"),
        "host",
        "topics",
    ),
    NotificationService(
        "Telegram",
        ("tgram",),
        "tgram://BOT_TOKEN/CHAT_ID",
        ("format", "preview", "silent", "thread", "to", "topic"),
        recipients_attribute="targets",
    ),
    NotificationService(
        "Pushover", ("pover",), "pover://USER_KEY@API_TOKEN", ("expire", "format", "priority", "sound", "to")
    ),
    NotificationService("Slack", ("slack",), "slack://TOKEN_A/TOKEN_B/TOKEN_C", ("footer", "format", "mode", "to")),
    NotificationService("Discord", ("discord",), "discord://WEBHOOK_ID/WEBHOOK_TOKEN", ("format", "thread", "tts")),
    NotificationService(
        "E-mail",
        ("mailto", "mailtos"),
        "mailtos://USER:PASSWORD@HOST?from=SENDER&to=RECIPIENT",
        ("bcc", "cc", "format", "from", "mode", "name", "pass", "reply", "smtp", "to", "user", "verify"),
        "smtp_host",
        "targets",
    ),
    NotificationService(
        "Gotify", ("gotify", "gotifys"), "gotifys://HOST/TOKEN", ("format", "priority", "verify"), "host"
    ),
    NotificationService("Mattermost", ("mmost", "mmosts"), "mmosts://HOST/TOKEN", ("channel", "to", "verify"), "host"),
    NotificationService("Signal", ("signal", "signals"), "signals://HOST/SENDER/RECIPIENT", ("to", "verify"), "host"),
    NotificationService("Pushbullet", ("pbul",), "pbul://TOKEN", ("to",)),
    NotificationService("Google Chat", ("gchat",), "gchat://WORKSPACE/KEY/TOKEN", ("thread",)),
)


def service_of(address: str) -> NotificationService | None:
    scheme, separator, _ = address.partition("://")
    return next((each for each in SERVICES if separator and scheme.lower() in each.schemes), None)


def check_address(address: str) -> NotificationService:
    """Return the address's service, or raise UserError. This reads only the text, and needs no Apprise."""
    if len(address) > MAX_ADDRESS_CHARACTERS:
        raise UserError(f"address: it is longer than the limit of {MAX_ADDRESS_CHARACTERS} characters")
    if (service := service_of(address)) is None:
        schemes = ", ".join(f"{scheme}://" for each in SERVICES for scheme in each.schemes)
        raise UserError(f"address: it must begin with one of {schemes}; give any other with --notify at the start")
    if re.search(r"\s", address) or address.count("://") > 1:
        raise UserError("address: give one address, with no space and no other address in it; write a space as %20")
    decoded = address
    for _ in range(_MAX_DECODINGS):
        decoded = unquote(decoded)
    if re.search(r"[\x00-\x1f\x7f\x85\u2028\u2029]", decoded):
        raise UserError("address: it holds a line break or another control character")
    options = filter(None, re.split("[&;]", address.partition("?")[2]))
    if any(option.partition("=")[0].lower() not in service.options for option in options):
        allowed = ", ".join(service.options)
        raise UserError(f"address: it has an option that is not allowed; for {service.title} there are: {allowed}")
    return service
