"""The page and the API's own documentation, served with relative addresses and nothing from elsewhere."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from starlette.staticfiles import StaticFiles

# Python asks the Windows registry, which often calls a script plain text, and a browser then refuses the module.
_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8"}


class _Files(StaticFiles):
    def file_response(self, full_path: Any, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(full_path, *args, **kwargs)
        response.headers["Cache-Control"] = "no-cache"  # or a browser may mix two versions' modules after an upgrade
        if "Content-Type" in response.headers and (kind := _TYPES.get(Path(full_path).suffix)):
            response.headers["Content-Type"] = kind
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
        app.mount(f"/{name}", _Files(directory=web / name))
    app.mount("/swagger", _Files(directory=_folder("fastapi_offline") / "static"))
