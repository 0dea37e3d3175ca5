"""Puts the routes, the guards and the error formats together, for a service with sources or for a hub."""

import contextlib
from collections.abc import AsyncIterator
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from ..config import Config
from ..errors import UserError, describe
from ..station import Station, UnknownSource
from . import calibration, history, levels, measurements, metrics, service, settings, spectrum, stream
from .access import Access
from .common import Service, problems
from .guard import Guard
from .pages import add_pages
from .throttle import Throttle

_PREFIX = "/api/v1"
_DESCRIPTION = (
    "Levels are dBFS, in which a full-scale sine reads 0 dB, or dB SPL where `unit` says so. Times are Unix seconds. "
    "Live rows come from the WebSocket at `/api/v1/stream`."
)
# A hub passes these on to the source's node.
_OF_ONE_SOURCE: tuple[APIRouter, ...] = tuple(
    each.router for each in (spectrum, levels, measurements, calibration, history, settings)
)


def make_app(served: Service, config: Config) -> ASGIApp:
    """Add a `config.token` before this, if one is needed."""
    parts: list[Any] = [served]

    @contextlib.asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        for part in parts:
            await part.start()
        yield
        for part in reversed(parts):
            await part.stop()

    api = _api(served, lifespan)
    app: ASGIApp = Throttle(api) if isinstance(served, Station) else _Forwarding(api, served)
    if config.nats and isinstance(served, Station):
        from ..fleet.node import Node

        parts.append(Node(served, app, config))
    app = Access(app, config.token, config.view_token)
    if config.allowed_origins:
        origins = [origin.lower().rstrip("/") for origin in config.allowed_origins]
        app = CORSMiddleware(app, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    return Guard(app, config.host, config.allowed_hosts, config.allowed_origins)


def _api(served: Service, lifespan: Any) -> FastAPI:
    app = FastAPI(
        title="Hertzfall",
        version=version("hertzfall"),
        description=_DESCRIPTION,
        servers=[{"url": "."}],  # relative, for a proxy's sub-path
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.station = served
    # `Access` does the checking. This only tells OpenAPI.
    guarded: dict[str, Any] = {
        "dependencies": [Depends(HTTPBearer(auto_error=False))],
        "responses": problems(401, 403, 429),
    }
    for router in (service.router, *_OF_ONE_SOURCE):
        app.include_router(router, prefix=_PREFIX, **guarded)
    app.include_router(stream.router, prefix=_PREFIX)
    app.include_router(service.open_router)
    app.include_router(metrics.router, **guarded)
    add_pages(app)

    @app.exception_handler(UserError)
    async def user_error(_request: Request, error: UserError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 404 if isinstance(error, UnknownSource) else 422)

    @app.exception_handler(RequestValidationError)
    async def bad_value(_request: Request, error: RequestValidationError) -> JSONResponse:
        return JSONResponse({"detail": describe(error.errors())}, 422)

    return app


class _Forwarding:
    def __init__(self, app: ASGIApp, hub: Any) -> None:
        self._app, self._hub = app, hub
        self._paths = {_PREFIX + getattr(route, "path", "") for router in _OF_ONE_SOURCE for route in router.routes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] not in self._paths:
            await self._app(scope, receive, send)
            return
        try:
            response = await self._hub.forward(Request(scope, receive))
        except HTTPException as error:
            response = JSONResponse({"detail": error.detail}, error.status_code)
        await response(scope, receive, send)
