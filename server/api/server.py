"""The listening socket, and uvicorn set up so that no viewer can hold up the service or its end.

All use of uvicorn's undocumented names is here. Where one has gone, its own slower way to stop serves.
"""

import asyncio
import contextlib
import errno
import os
import socket
import ssl
from collections.abc import Callable

import uvicorn
from starlette.types import ASGIApp

from ..common.errors import UserError
from .push import MAX_PUSH_BYTES
from .stream import SEND_TIMEOUT_S

_SEND_BUFFER_BYTES = 128 << 10  # left alone, the system would queue many seconds of stale rows
_CLOSING_S = 0.3
_TICK_S = 0.3  # how soon a signal is noticed; every wake costs a small computer something


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)[0]
        listener = socket.create_server(address[:2], family=family, backlog=2048)
    except (socket.gaierror, UnicodeError):
        raise UserError(f"cannot listen on {host!r}: no such host") from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UserError(f"port {port} is already in use on {host}; choose another with --port") from None
        raise UserError(f"cannot listen on {host} port {port}: {os.strerror(error.errno or 0)}") from None
    # Accepted sockets inherit these.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # or closing a stalled connection would wait for it to read
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 2000 * SEND_TIMEOUT_S)
    return listener


def check_certificate(tls_cert: str, tls_key: str) -> None:
    if tls_cert or tls_key:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(tls_cert, tls_key or None, lambda: b"")
        except OSError as error:
            cause = (
                "they are not a matching pair in PEM, without a password"
                if isinstance(error, ssl.SSLError)
                else error.strerror
            )
            raise UserError(f"cannot use tls_cert and tls_key: {cause}") from None


class Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, on_ready: Callable[[], None], tls_cert: str = "", tls_key: str = "") -> None:
        check_certificate(tls_cert, tls_key)
        config = uvicorn.Config(
            app,
            ssl_certfile=tls_cert or None,
            ssl_keyfile=tls_key or None,
            lifespan="on",
            interface="asgi3",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,  # or X-Forwarded-For could pass for the ingress's address
            ws_per_message_deflate=False,  # it costs five times what sending does
            ws_max_size=MAX_PUSH_BYTES,
            timeout_graceful_shutdown=1,
        )
        super().__init__(config)
        self._on_ready = on_ready
        self.on_exit: Callable[[], None] = lambda: None

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            self._on_ready()

    async def main_loop(self) -> None:
        if hasattr(self, "on_tick"):
            while not await self.on_tick(0):
                await asyncio.sleep(_TICK_S)
        else:
            await super().main_loop()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.on_exit()
        asyncio.get_running_loop().call_later(_CLOSING_S, self._drop_connections)
        await super().shutdown(sockets)

    def _drop_connections(self) -> None:
        with contextlib.suppress(AttributeError):
            for connection in list(self.server_state.connections):
                connection.transport.abort()
