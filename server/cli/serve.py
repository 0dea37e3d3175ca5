"""`hertzfall serve`, `hub` and `open`: from flags to a running service, and a prompt end on a signal."""

import asyncio
import contextlib
import ctypes
import gc
import logging
import os
import re
import secrets
import signal
import socket
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlencode

from ..common.errors import UserError
from .compile import exit_on_signals, show_progress
from .console import start_log

if TYPE_CHECKING:
    from starlette.types import ASGIApp

    from ..config import Config
    from ..recordings.recording import Original
    from ..service.compilation import Compilation

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_LAST_RESORT_S = 9.5  # longer than the station waits for a slow disk; a container is killed after 10 s
_M_ARENA_MAX = -8
_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _Assembled(NamedTuple):
    app: "ASGIApp"
    notices: list[str]
    steps: list[str]  # of the warm-up
    opened: asyncio.Event | None


def run_service(flags: Mapping[str, Any], *, as_hub: bool = False, paths: Sequence[str] = ()) -> None:
    """With `paths` it serves those files as recordings, and has no source."""
    # There is nothing to tidy yet, and the compiler would swallow a KeyboardInterrupt.
    for number in _SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
    start_log("%(asctime)s %(message)s")
    _share_one_heap()

    from ..api.server import Server, listen
    from ..config import load_config
    from ..service.compilation import Compilation
    from .opening import files_to_open, listen_beside_a_service, without_monitoring
    from .token_file import kept_token

    given = load_config(flags)
    uses_token_file = bool(given.token_file and not given.token)
    if uses_token_file:
        given = given.model_copy(update={"token": kept_token(Path(given.token_file))})
    logging.getLogger("hertzfall").setLevel(given.log_level.upper())
    files = files_to_open(paths, given) if paths else []
    config = _completed(without_monitoring(given) if files else given, as_hub)
    listener = listen_beside_a_service(config, flags) if files else listen(config.host, config.port)
    compilation = Compilation(show_progress)
    exit_on_signals(compilation, interrupted=False)
    app, notices, steps, opened = _hub(config) if as_hub else _station(config, compilation, files)
    port = listener.getsockname()[1]
    # A token that the user chose, or that is kept in token_file, is not printed, since a service manager would log it.
    shown_token = config.token if config.token != given.token else ""
    place = "#view=recordings" if files else ""
    link = _address(config, port) + (shown_token and f"?token={shown_token}") + place

    async def on_listening() -> None:
        if config.open:
            _open(_address(config, port) + (config.token and f"?{urlencode({'token': config.token})}") + place)
        if opened is not None and not opened.is_set():
            print(f"The page at {link} shows the progress.", file=sys.stderr, flush=True)
            await opened.wait()
        print("\n".join([*notices, f"Hertzfall is running at {link} (Ctrl-C to stop)"]), flush=True)

    tasks: list[asyncio.Task[None]] = []  # the loop does not keep one alive
    server = Server(app, lambda: tasks.append(asyncio.create_task(on_listening())), config.tls_cert, config.tls_key)
    if config.phone:
        from .phone import invitation

        notices += invitation(config, port, shown_token)
    elif config.host in _EVERYWHERE:
        notices.append(f"From another machine, put {socket.gethostname()} or its address in the link.")
    if uses_token_file:  # at once, since the page needs the token to show a first start's progress
        print(
            f"The token is in {given.token_file}. Type it into the page, or add ?token=TOKEN to the link.", flush=True
        )
    compilation.begin(steps)
    if as_hub:  # which needs very little
        compilation.wait()
    _allow_files(config.max_viewers + 1024)

    def on_exit() -> None:
        threading.Timer(_LAST_RESORT_S, os._exit, [0]).start()  # should a disk or a peer hang
        compilation.stop()

    server.on_exit = on_exit
    for number in _SIGNALS:  # uvicorn takes these over while it runs, and raises the signal again at its end
        signal.signal(number, server.handle_exit)
    gc.freeze()  # the imports leave so many objects that a full collection would stall the stream
    gc.set_threshold(20_000, 20, 100)
    gc.enable()
    try:
        server.run([listener])
    finally:
        compilation.stop()
    os._exit(0)  # a capture thread may be inside a library that an orderly exit would pull from under it


def _completed(config: "Config", as_hub: bool) -> "Config":
    from ..api.guard import is_loopback

    if not config.nats and (as_hub or config.node):
        raise UserError(f"{'a hub' if as_hub else '--node'} needs --nats, the broker's address")
    if config.phone:
        from .phone import for_phone

        config = for_phone(config)
    if config.token and config.token == config.view_token:
        raise UserError("token and view_token must differ")
    needs_token = not is_loopback(config.host) or config.view_token
    return config.model_copy(
        update={
            "token": config.token or (secrets.token_urlsafe(24) if needs_token else ""),
            "node": config.node or re.sub(r"[^A-Za-z0-9_-]", "-", socket.gethostname().partition(".")[0])[:64],
        }
    )


def _station(config: "Config", compilation: "Compilation", files: Sequence["Original"]) -> _Assembled:
    from ..service.source_changes import starting_sources
    from ..service.station import Station
    from ..service.warmup import FILTERS, STEPS
    from ..sources.portaudio import PortAudio
    from .assembly import station_app

    audio = PortAudio()
    sources = {} if files else starting_sources(config, audio)
    notices = [f"Source {name}: {each.notice}" if each.notice else f"Source {name}" for name, each in sources.items()]
    if config.nats:
        notices.append(f"Joining the fleet as {config.node}")
    station = Station(sources, config, audio, compilation, files)
    has_filters = any(unit.pipeline.setup.has_filters for unit in station.units())
    steps = [name for name in STEPS if has_filters or name != FILTERS]
    return _Assembled(station_app(station, config), notices, steps, station.opened)


def _hub(config: "Config") -> _Assembled:
    from ..fleet.hub import Hub
    from ..service.warmup import TEXT
    from .assembly import hub_app

    return _Assembled(hub_app(Hub(config), config), [], [TEXT], None)


def _address(config: "Config", port: int) -> str:
    host = _EVERYWHERE.get(config.host, config.host)
    scheme = "https" if config.tls_cert else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}/"


def _open(link: str) -> None:
    import webbrowser

    def show() -> None:
        # Without a desktop, a text browser would take over the terminal.
        has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
        if not (has_desktop and webbrowser.open(link)):
            print("No browser could be opened here; use the link.", file=sys.stderr, flush=True)

    threading.Thread(target=show, name="open the page", daemon=True).start()


def _share_one_heap() -> None:
    """glibc gives threads heaps of their own, and each keeps what its sources' last batches needed."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _allow_files(count: int) -> None:
    """Many systems allow a process only 1024 open files, until it asks for more."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
