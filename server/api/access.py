"""Who may watch and who may change things: tokens, and the cookie for which the page trades one."""

import hashlib
import hmac
from typing import Literal
from urllib.parse import urlencode

from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from .errors import error_response
from .guard import refuse

Role = Literal["none", "view", "control"]

SESSION = "/api/v1/session"
_GUARDED = ("/api/", "/metrics")
_COOKIE_S = 400 * 86_400  # the longest that browsers allow


def _digest(purpose: bytes, text: str) -> str:
    return hmac.new(text.encode(errors="replace"), purpose, hashlib.sha256).hexdigest()


class Access:
    """With no token, everyone has control, as an ingress's users always have.

    The page's own files hold no data, and are open to all.
    """

    def __init__(self, app: ASGIApp, token: str, view_token: str) -> None:
        self._app = app
        roles: dict[Role, str] = {"view": view_token, "control": token}
        # Digests have one length whatever was sent, and a cookie does not give its token away.
        self._keys = [(role, _digest(b"token", text), _digest(b"cookie", text)) for role, text in roles.items() if text]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        connection, path = HTTPConnection(scope), scope["path"]
        role, cookie = self._identify(connection)
        scope["role"] = role
        if path == "/" and "token" in connection.query_params and scope["type"] == "http":
            await self._trade(connection, cookie)(scope, receive, send)
        elif role == "none" and path.startswith(_GUARDED) and path != SESSION:
            detail = "this needs the token: send `Authorization: Bearer TOKEN`, or open the link that was printed"
            response = error_response(401, "token-needed", detail, {"WWW-Authenticate": "Bearer"})
            await refuse(scope, receive, send, response)
        elif role == "view" and not _only_views(scope):
            await refuse(scope, receive, send, error_response(403, "view-only", "this token may only view"))
        else:
            await self._app(scope, receive, send)

    def _identify(self, connection: HTTPConnection) -> tuple[Role, str]:
        if not self._keys or connection.scope.get("is_ingress"):
            return "control", ""
        scheme, _, bearer = connection.headers.get("authorization", "").partition(" ")
        token = bearer.strip() if scheme.lower() == "bearer" else connection.query_params.get("token")
        offered = (
            _digest(b"token", token) if token is not None else connection.cookies.get(_cookie_name(connection), "")
        )
        found: tuple[Role, str] = ("none", "")
        for role, token_digest, cookie in self._keys:
            if hmac.compare_digest(
                offered.encode(errors="replace"), (cookie if token is None else token_digest).encode()
            ):
                found = (role, cookie)
        return found

    @staticmethod
    def _trade(connection: HTTPConnection, cookie: str) -> Response:
        rest = urlencode([pair for pair in connection.query_params.multi_items() if pair[0] != "token"])
        response = RedirectResponse(f"./?{rest}" if rest else "./", 303, {"Cache-Control": "no-store"})
        if cookie:
            secure = "https" in (connection.url.scheme, connection.headers.get("x-forwarded-proto"))
            # With no path, the browser takes the page's own, which is right behind a proxy too.
            response.set_cookie(
                _cookie_name(connection), cookie, _COOKIE_S, path=None, secure=secure, httponly=True, samesite="strict"
            )
        return response


def _only_views(scope: Scope) -> bool:
    return bool(
        scope["path"] == "/api/v1/stream" if scope["type"] == "websocket" else scope["method"] in ("GET", "HEAD")
    )


def _cookie_name(connection: HTTPConnection) -> str:
    """Cookies do not tell ports apart, so the name must."""
    return "hertzfall_" + hashlib.sha256(connection.headers.get("host", "").encode()).hexdigest()[:8]
