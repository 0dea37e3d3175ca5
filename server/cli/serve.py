"""`hertzfall serve`: from flags to a running service, and a prompt end on a signal."""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Mapping
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SLOW_START_S = 2.5
_LAST_RESORT_S = 1.5
_RESTARTED = "_HERTZFALL_RESTARTED"
_log = logging.getLogger(__name__)


def run_service(flags: Mapping[str, Any]) -> None:
    # There is nothing to tidy yet, and the compiler would swallow a KeyboardInterrupt.
    for number in _SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")

    from ..api.app import make_app
    from ..api.guard import is_loopback
    from ..api.server import Server, listen
    from ..config import load_config
    from ..sources.portaudio import PortAudio
    from ..sources.spec import make_sources
    from ..station import Station

    config = load_config(flags)
    logging.getLogger("hertzfall").setLevel(config.log_level.upper())
    listener = listen(config.host, config.port)
    sources = make_sources(config.source, config.source_options, PortAudio())
    station = Station(sources, config)
    app = make_app(station, config)
    _warm_up()

    def announce() -> None:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        address = f"[{host}]" if ":" in host else host
        for name, source in sources.items():
            print(f"Source {name}" + (f": {source.notice}" if source.notice else ""))
        print(
            f"Hertzfall is running at http://{address}:{listener.getsockname()[1]}/ (Ctrl-C to stop)",
            flush=True,
        )
        if not is_loopback(config.host):
            _log.warning("Listening on %s: anyone who can reach it can watch and change settings.", config.host)

    server = Server(app, announce)
    server.on_exit = lambda: threading.Timer(_LAST_RESORT_S, os._exit, [0]).start()  # should a disk or a peer hang
    for number in _SIGNALS:  # uvicorn takes these over while it runs, and raises the signal again at its end
        signal.signal(number, server.handle_exit)
    gc.freeze()  # the compiler leaves so many objects that a full collection would stall the stream
    gc.enable()
    server.run([listener])
    os._exit(0)  # a capture thread may be inside a library that an orderly exit would pull from under it


def _warm_up() -> None:
    from hertzfall.dsp.compiler import has_saved_code

    from ..warmup import warm_up

    notice = "Compiling the DSP code for this processor. Later starts are quick."
    timer = threading.Timer(_SLOW_START_S, print, [notice], {"file": sys.stderr})
    timer.start()
    try:
        warm_up()
    finally:
        timer.cancel()
    if has_saved_code() and os.name == "posix" and _RESTARTED not in os.environ:
        # The compiler never gives its 100 MB back, and this process may run for weeks.
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, _RESTARTED: "1"})
