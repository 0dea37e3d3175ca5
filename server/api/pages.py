"""The page and the API's own documentation, served with relative addresses and nothing from elsewhere."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from starlette.staticfiles import StaticFiles


class _Revalidated(StaticFiles):
    """Without this header a browser may mix the modules of two versions after an upgrade."""

    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers["Cache-Control"] = "no-cache"
        return response


def _folder(package: str) -> Path:
    spec = find_spec(package)
    assert spec is not None and spec.origin is not None, f"{package} is not installed"
    return Path(spec.origin).parent


def add_pages(app: FastAPI) -> None:
    web = _folder("hertzfall.web")

    def serve_file(route: str, name: str, media_type: str) -> None:
        async def file() -> Response:
            return Response(content, media_type=media_type, headers={"Cache-Control": "no-cache"})

        content = (web / name).read_bytes()
        app.add_api_route(route, file, methods=["GET", "HEAD"], include_in_schema=False)

    serve_file("/docs", "docs.html", "text/html")
    serve_file("/", "index.html", "text/html")
    serve_file("/icon.svg", "icon.svg", "image/svg+xml")
    for name in ("js", "css"):
        app.mount(f"/{name}", _Revalidated(directory=web / name))
    app.mount("/swagger", StaticFiles(directory=_folder("fastapi_offline") / "static"))
