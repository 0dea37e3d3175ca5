"""Recognises the requests of an ingress: a proxy, like Home Assistant's, that has already logged the user in."""

import ipaddress

from starlette.datastructures import Headers
from starlette.types import Scope


def is_from_ingress(scope: Scope, peer: str) -> bool:
    """Anyone can send the header, so the connection itself must come from `peer`.

    `client` is the socket's own peer, because the server is set to ignore X-Forwarded-For.
    """
    client = scope.get("client")
    if not (peer and client and "x-ingress-path" in Headers(scope=scope)):
        return False
    return ipaddress.ip_address(client[0]) == ipaddress.ip_address(peer)
