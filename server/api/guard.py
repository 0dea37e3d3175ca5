"""Refuses requests that another web site makes through the user's browser, and oversized bodies.

Checking Host stops DNS rebinding. Checking Origin stops cross-site requests, WebSockets among them, which
browsers do not stop themselves. Every answer also gets the content security policy.

An ingress checks its own users, under a name that is not known here, and shows the page in a frame of that origin.
"""

import ipaddress
import socket
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..common.errors import shown
from .errors import ApiError, error_response
from .ingress import is_from_ingress

MAX_BODY_BYTES = 1 << 20
_UPLOAD = ("POST", "/api/v1/recordings")  # it has limits of its own
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; "
    "media-src 'self'; base-uri 'none'; form-action 'none'"
)
_NOBODY, _SAME_ORIGIN = "'none'", "'self'"
_HEADERS = ((b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"same-origin"))
_DEFAULT_PORTS = {"http": 80, "https": 443}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _host_and_port(authority: str) -> tuple[str, int | None]:
    """Return no host at all for anything but a plain `host[:port]`."""
    try:
        parts = urlsplit("//" + authority)
        plain = parts.netloc == authority and "@" not in authority
        return (parts.hostname or "").rstrip(".") if plain else "", parts.port
    except ValueError:
        return "", None


async def refuse(scope: Scope, receive: Receive, send: Send, response: Response) -> None:
    if scope["type"] == "websocket":
        await send({"type": "websocket.close"})  # before the handshake, this is a 403
    else:
        await response(scope, receive, send)


class Guard:
    def __init__(
        self, app: ASGIApp, bound_to: str, hosts: Sequence[str], origins: Sequence[str], ingress_peer: str
    ) -> None:
        self._app = app
        self._ingress_peer = ingress_peer
        self._on_network = not is_loopback(bound_to)
        self._hosts = {_host_and_port(host)[0] for host in hosts} - {""}
        if self._on_network:
            machine = socket.gethostname().lower()
            self._hosts |= {bound_to.lower(), machine, machine.partition(".")[0] + ".local"}
        self._origins = {origin.lower().rstrip("/") for origin in origins}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        scope["is_ingress"] = is_from_ingress(scope, self._ingress_peer)
        refusal = self._refusal(Headers(scope=scope), scope["is_ingress"])
        if refusal is None:
            is_limited = scope["type"] == "http" and (scope["method"], scope["path"]) != _UPLOAD
            await self._app(scope, _limited(receive) if is_limited else receive, self._with_policy(scope, send))
        else:
            await refuse(scope, receive, send, refusal)

    def _with_policy(self, scope: Scope, send: Send) -> Send:
        ancestors = sorted(self._origins | {_SAME_ORIGIN} if scope["is_ingress"] else self._origins)
        # Swagger UI styles its elements inline, and a report is one file.
        policy = f"{_POLICY}; frame-ancestors {' '.join(ancestors) or _NOBODY}" + (
            "; style-src 'self' 'unsafe-inline'"
            if scope.get("path") in ("/docs", "/api/v1/report")
            else "; style-src 'self'"
        )

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"content-security-policy", policy.encode()),
                    *_HEADERS,
                ]
            await send(message)

        return with_headers if scope["type"] == "http" else send

    def _refusal(self, headers: Headers, is_ingress: bool) -> Response | None:
        authority, origin = headers.get("host", ""), headers.get("origin")
        if is_ingress:  # each proxy on the way may add a name; the first is the browser's
            authority = headers.get("x-forwarded-host", authority).partition(",")[0].strip()
        host, port = _host_and_port(authority)
        # An address cannot be rebound as a name can, so on a network any address that reached us is ours.
        if not (is_ingress or is_loopback(host) or host in self._hosts or (self._on_network and _address(host))):
            detail = f"the Host {shown(authority)} is not allowed; if it is yours, add it to allowed_hosts"
            return error_response(403, "foreign-host", detail)
        if origin is None or origin.lower() in self._origins:
            return None
        scheme, _, rest = origin.lower().partition("://")
        origin_host, origin_port = _host_and_port(rest)
        default = _DEFAULT_PORTS.get(scheme)
        if default and host and (origin_host, origin_port or default) == (host, port or default):
            return None
        detail = f"the Origin {shown(origin)} is not allowed; if it is yours, add it to allowed_origins"
        return error_response(403, "foreign-origin", detail)


def _limited(receive: Receive) -> Receive:
    received = 0

    async def limited() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > MAX_BODY_BYTES:
            raise ApiError(413, "too-large", f"the body is larger than the limit of {MAX_BODY_BYTES} bytes")
        return message

    return limited
