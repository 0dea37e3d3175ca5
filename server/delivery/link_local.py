"""Recognises link-local addresses, at which a cloud machine's metadata service gives out credentials."""

import contextlib
import socket
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, IPv6Network
from typing import Any
from urllib.parse import unquote

# These hold an IPv4 address in their last 32 bits: mapped, translated, compatible, and NAT64.
_EMBEDDING_IPV4 = tuple(map(IPv6Network, ("::ffff:0:0/96", "::ffff:0:0:0/96", "::/96", "64:ff9b::/96")))


def is_link_local(host: str) -> bool:
    """Return whether the host is such an address, in any spelling. A name is not looked up."""
    host = host.removeprefix("[").partition("]")[0]
    with contextlib.suppress(ValueError):
        address = IPv6Address(host.partition("%")[0])
        is_embedding = any(address in network for network in _EMBEDDING_IPV4)
        ipv4 = IPv4Address(address.packed[-4:]) if is_embedding else address.sixtofour
        return (ipv4 or address).is_link_local
    with contextlib.suppress(OSError, ValueError):  # inet_aton also reads octal, hexadecimal and fewer than four parts
        plain = unquote(host).partition(":")[0].encode("idna").decode().rstrip(".")
        return IPv4Address(socket.inet_aton(plain)).is_link_local
    return False


def has_link_local(found: Iterable[tuple[Any, ...]]) -> bool:
    """`found` is what `getaddrinfo` returned."""
    return any(is_link_local(address[0]) for *_, address in found)


def leads_to_link_local(host: str) -> bool:
    """Look a name up too. One that cannot be found passes, since each connection is checked again."""
    if is_link_local(host):
        return True
    try:
        return has_link_local(socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM))
    except (OSError, ValueError):
        return False
