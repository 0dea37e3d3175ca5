"""Puts the routes, the guard and the error formats together."""

import contextlib
from collections.abc import AsyncIterator
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.middleware.cors import CORSMiddleware

from ..config import Config
from ..errors import UserError, describe
from ..station import Station, UnknownSource
from . import calibration, history, levels, measurements, metrics, sources, spectrum, stream
from .guard import Guard
from .pages import add_pages

_DESCRIPTION = (
    "Levels are dBFS: a full-scale sine reads 0 dB. Times are Unix seconds. "
    "Live rows come from the WebSocket at `/api/v1/stream`."
)


def make_app(station: Station, config: Config) -> FastAPI:
    @contextlib.asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        await station.start()
        yield
        await station.stop()

    app = FastAPI(
        title="Hertzfall",
        version=version("hertzfall"),
        description=_DESCRIPTION,
        servers=[{"url": "."}],  # relative, for a proxy's sub-path
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.station = station
    for module in (sources, spectrum, levels, measurements, calibration, history, stream):
        app.include_router(module.router, prefix="/api/v1")
    app.include_router(sources.health_router)
    app.include_router(metrics.router)
    add_pages(app)
    if config.allowed_origins:
        origins = [origin.lower().rstrip("/") for origin in config.allowed_origins]
        app.add_middleware(CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    app.add_middleware(Guard, config.host, config.allowed_hosts, config.allowed_origins)

    @app.exception_handler(UserError)
    async def user_error(_request: Request, error: UserError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 404 if isinstance(error, UnknownSource) else 422)

    @app.exception_handler(RequestValidationError)
    async def bad_value(_request: Request, error: RequestValidationError) -> JSONResponse:
        return JSONResponse({"detail": describe(error.errors())}, 422)

    return app
