"""Turns an address into Apprise's plugin for its service. Importing this is slow, and so is the first call."""

import contextlib
import logging
import warnings
from typing import Any

import apprise

from ..common.errors import UserError
from .link_local import is_link_local, leads_to_link_local
from .services import check_address

logging.getLogger("apprise").disabled = True  # its warnings name topics, chats and recipients
logging.getLogger("urllib3").setLevel(logging.CRITICAL)  # and these quote addresses and malformed answers
warnings.filterwarnings("ignore", "Unverified HTTPS request")  # it names the host, and `verify=no` asked for it

_LINK_LOCAL = "address: its host is link-local (169.254.0.0/16 or fe80::/10); use the server's ordinary address"


def _asset() -> apprise.AppriseAsset:
    return apprise.AppriseAsset(
        app_id="Hertzfall", app_desc="Hertzfall", async_mode=False, image_url_mask="", image_url_logo=""
    )


def configured_plugins(address: str, number: int) -> apprise.Apprise:
    """The configuration may name any service, with any option."""
    plugins = apprise.Apprise(asset=_asset())
    if not plugins.add(address):
        raise UserError(f"notify: Apprise does not understand address {number}; they look like ntfys://host/topic")
    return plugins


def checked_plugin(address: str) -> apprise.Apprise:
    """Return the one plugin for an address from the API, or raise UserError. No name is looked up."""
    service = check_address(address)
    host = _written_host(address) if service.host_attribute else ""
    if is_link_local(host):
        raise UserError(_LINK_LOCAL)
    if (plugin := _instantiated(address)) is None:
        raise UserError(f"address: a part is missing or mistyped; for {service.title} it is like {service.example}")
    if service.recipients_attribute and not getattr(plugin, service.recipients_attribute):
        raise UserError(f"address: it names no valid recipient; for {service.title} it is like {service.example}")
    # Apprise takes a host that it cannot read for a topic, and would publish on ntfy.sh instead.
    if (
        getattr(plugin, "mode", "") == "cloud"
        and host.lower() != "ntfy.sh"
        and host not in getattr(plugin, "topics", ())
    ):
        raise UserError(f"address: its host is not valid; for {service.title} it is like {service.example}")
    plugins = apprise.Apprise(asset=_asset())
    plugins.add(plugin)
    return plugins


def check_server(plugins: apprise.Apprise, address: str) -> None:
    """Look up the server that the address chooses, if it chooses one. Raise UserError if that is link-local."""
    attribute, plugin = check_address(address).host_attribute, plugins[0]
    if attribute and getattr(plugin, "mode", "") != "cloud" and leads_to_link_local(getattr(plugin, attribute) or ""):
        raise UserError(_LINK_LOCAL)


def canonical(address: str) -> str:
    """Return the same text for different spellings of one address."""
    plugin: Any = _instantiated(address)
    return address if plugin is None else str(plugin.url(privacy=False))


def _instantiated(address: str) -> apprise.NotifyBase | None:
    """Unlike `Apprise.add`, this never splits the text into several addresses."""
    with contextlib.suppress(Exception):  # some plugins' parsers raise, and may quote the address
        return apprise.Apprise.instantiate(address, asset=_asset())
    return None


def _written_host(address: str) -> str:
    with contextlib.suppress(ValueError):
        return str((apprise.NotifyBase.parse_url(address, verify_host=False) or {}).get("host") or "")
    return ""
