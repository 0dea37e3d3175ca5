"""`hertzfall import`."""

import gc
import math
import shlex
import subprocess
import sys
import time
import zoneinfo
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from rich.console import Console
from rich.progress import Progress

from ..analysis.inputs import input_name
from ..audio.folders import audio_files
from ..common.errors import UserError
from ..config import load_config
from ..config.source_setup import source_setup
from ..importing.job import MAX_FILES, Import, Outcome
from ..importing.opening import open_store
from ..importing.timing import TimeZone, parse_at, parse_zone
from ..report.calendar import length_text
from ..report.query import MAX_DAYS
from ..sources.spec import check_name
from .console import start_log

_SETTINGS = ("config", "data_dir", "calibration", "spl_offset", "history_days", "history_mb")
_MIN_RANGE_S, _MAX_RANGE_S = 10, 400 * 86_400  # that the page shows


def import_files(paths: Sequence[str], flags: Mapping[str, Any]) -> int:
    """Go on past a bad file, and return the exit status."""
    gc.freeze()
    gc.enable()
    start_log("hertzfall: %(message)s")
    if flags["source"] is None:
        raise UserError("--source is needed: the name under which the history keeps them, like --source garden")
    name, config = check_name(flags["source"]), load_config({key: flags[key] for key in _SETTINGS})
    zone = parse_zone(flags["zone"] or config.report_zone)
    at = None if flags["at"] is None else parse_at(flags["at"], zone, time.time())
    setup = source_setup(config, name, [name, *(spec.partition("=")[0] for spec in config.source)])
    files, terminal = audio_files(paths, MAX_FILES), _Terminal()
    try:
        with open_store(config.data_folder, name, lambda: terminal.warn("", "waiting for another import")) as store:
            outcome = Import(store, config, setup, zone, terminal).run(files, at)
    finally:
        terminal.close()
    print(_summary(outcome, name, zone, flags))
    return 2 if terminal.has_failed else 0


class _Terminal:
    """Prints each message as plain text, above the progress bar if there is a terminal to show one."""

    def __init__(self) -> None:
        self.has_failed = False
        console = Console(stderr=True, soft_wrap=True)
        self._bar = Progress(
            console=console, transient=True, redirect_stdout=sys.stdout.isatty(), disable=not sys.stderr.isatty()
        )
        self._task = self._bar.add_task("", total=None)

    def say(self, path: str, text: str) -> None:
        print(_about(path, text), flush=True)

    def warn(self, path: str, text: str) -> None:
        print(f"hertzfall: warning: {_about(path, text)}", file=sys.stderr, flush=True)

    def fail(self, path: str, text: str) -> None:
        self.has_failed = True
        print(f"hertzfall: {_about(path, text)}", file=sys.stderr, flush=True)

    def begin(self, stage: str, total: float) -> None:
        self._bar.reset(self._task, description=stage, total=total)
        self._bar.start()

    def advance(self, amount: float) -> None:
        self._bar.advance(self._task, amount)

    def reach(self, done: float) -> None:
        self._bar.update(self._task, completed=done)

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


def _about(path: str, text: str) -> str:
    return f"{input_name(path)}: {text}" if path else text


def _summary(outcome: Outcome, name: str, zone: TimeZone, flags: Mapping[str, Any]) -> str:
    added = (
        f"{outcome.file_count} file(s) into {name!r}: {length_text(outcome.added_s)}, {outcome.sound_count} sound(s)"
    )
    lines = [f"Imported {added}." if outcome.file_count else "Nothing was added."]
    if outcome.span is None:
        return lines[0]
    if not outcome.file_count and any(flags[key] for key in ("calibration", "spl_offset")):
        lines.append("What is there keeps its calibration; for a different one, import under another --source.")
    start, end = math.floor(outcome.span[0]), math.ceil(outcome.span[1])
    range_s = min(max(end - start, _MIN_RANGE_S), _MAX_RANGE_S)
    fragment = urlencode({"view": "history", "recorded": name, "at": end, "range": range_s})
    options = {
        "source": name,
        "start": max(start, end - MAX_DAYS * 86_400),
        "end": end,
        "zone": zone.key if isinstance(zone, zoneinfo.ZoneInfo) else None,
        "data-dir": flags["data_dir"],
        "config": flags["config"],
    }
    words = [word for key, value in options.items() if value for word in (f"--{key}", str(value))]
    command = (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["hertzfall", "report", *words])
    return "\n".join([*lines, f"To see it, add this to the page's address: #{fragment}", f"For a report: {command}"])
