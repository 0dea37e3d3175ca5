"""Puts the routes, the error formats and the guards together."""

import contextlib
from collections.abc import AsyncIterator, Sequence
from importlib.metadata import version
from typing import Any, Protocol
from urllib.parse import urlsplit

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from ..common.errors import UserError, describe
from ..config import Config
from ..measure.live import TooLittleAudio
from ..service.interface import Service
from . import (
    alerts,
    audio,
    calibration,
    events,
    exclusions,
    history,
    listen,
    measurements,
    metrics,
    names,
    push,
    recording_spans,
    recordings,
    report,
    service,
    settings,
    sources,
    spectrum,
    stream,
    targets,
    tones,
)
from .access import Access
from .common import problems
from .errors import error_response, http_error_response, user_error_response
from .guard import Guard
from .pages import add_pages

PREFIX = "/api/v1"
_DESCRIPTION = (
    "Levels are dBFS, in which a full-scale sine reads 0 dB, or dB SPL where `unit` says so. Times are Unix seconds. "
    "Live rows come from the WebSocket at `/api/v1/stream`."
)
_OF_ONE_SOURCE = tuple(
    each.router
    for each in (
        spectrum,
        measurements,
        calibration,
        history,
        tones,
        names,
        events,
        alerts,
        targets,
        settings,
        sources,
        report,
        exclusions,
    )
)
# These need a `LocalService`, so a hub passes them on to the source's node.
_PATHS_OF_ONE_SOURCE = {PREFIX + getattr(route, "path", "") for router in _OF_ONE_SOURCE for route in router.routes}


def is_for_a_node(method: str, path: str) -> bool:
    return path in _PATHS_OF_ONE_SOURCE and (path != f"{PREFIX}/sources" or method in ("POST", "DELETE"))


class Part(Protocol):
    """Something that runs as long as the API does."""

    async def start(self) -> None: ...

    async def stop(self) -> None: ...


def with_guards(app: ASGIApp, config: Config) -> ASGIApp:
    """Add a `config.token` before this, if one is needed."""
    app = Access(app, config.token, config.view_token)
    if config.allowed_origins:
        origins = [origin.lower().rstrip("/") for origin in config.allowed_origins]
        app = CORSMiddleware(app, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    hosts = [*config.allowed_hosts, *filter(None, [urlsplit(config.public_url).hostname])]
    return Guard(app, config.host, hosts, config.allowed_origins)


def make_api(served: Service, companions: Sequence[Part] = ()) -> FastAPI:
    """`companions` start after the service, and stop before it."""

    @contextlib.asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as running:
            for part in (served, *companions):
                await part.start()
                running.push_async_callback(part.stop)
            yield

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
    app.state.service = served
    # `Access` does the checking. This only tells OpenAPI.
    guarded: dict[str, Any] = {
        "dependencies": [Depends(HTTPBearer(auto_error=False))],
        "responses": problems(401, 403, 429),
    }
    for router in (service.router, *_OF_ONE_SOURCE, audio.router, recordings.router, recording_spans.router):
        app.include_router(router, prefix=PREFIX, **guarded)
    for router in (stream.router, push.router, listen.router):
        app.include_router(router, prefix=PREFIX)
    app.include_router(service.open_router)
    app.include_router(metrics.router, **guarded)
    add_pages(app)

    @app.exception_handler(UserError)
    async def user_error(_request: Request, error: UserError) -> JSONResponse:
        return user_error_response(error)

    @app.exception_handler(TooLittleAudio)
    async def not_yet(_request: Request, error: Exception) -> JSONResponse:
        return error_response(503, "not-ready", str(error), {"Retry-After": "1"})

    @app.exception_handler(RequestValidationError)
    async def bad_value(_request: Request, error: RequestValidationError) -> JSONResponse:
        return error_response(422, "bad-value", describe(error.errors()))

    @app.exception_handler(HTTPException)
    async def http_error(_request: Request, error: HTTPException) -> JSONResponse:
        return http_error_response(error)

    @app.exception_handler(Exception)  # Starlette raises it again afterwards, so it is still logged
    async def internal_error(_request: Request, error: Exception) -> JSONResponse:
        return error_response(500, "internal", f"internal error: {type(error).__name__}")

    return app
