"""`hertzfall analyse`."""

import contextlib
import gc
import json
import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import ValidationError

from ..analysis.options import AnalyseOptions
from ..analysis.run import analyse
from ..analysis.text import as_csv, as_fields, as_summary
from ..audio.choose import decode
from ..audio.decoder import Report
from ..audio.reader import STDIN, Reader
from ..common.errors import UserError, describe, printable
from ..config import Config, load_config
from ..config.source_setup import source_setup
from ..sources.file import raw_format

_QUIET_S = 0.5  # a quick job needs no progress bar


def analyse_input(path: str, as_json: bool, png: str | None, csv: str | None, flags: Mapping[str, Any]) -> None:
    gc.freeze()  # so neither collections nor the exit walk through all that was imported
    gc.enable()
    logging.basicConfig(format="hertzfall: %(message)s")
    config = load_config({key: value for key, value in flags.items() if key in {*Config.model_fields, "config"}})
    try:
        options = AnalyseOptions(
            **{key: flags[key] for key in AnalyseOptions.model_fields if flags.get(key) is not None}
        )
    except ValidationError as error:
        raise UserError(describe(error.errors(), lambda key: f"--{key}")) from None
    _check_outputs(path, as_json, [out for out in (png, csv) if out is not None])
    setup = source_setup(config, "", _source_names(config))
    raw, report = raw_format(config.source_options), Report()
    name = "standard input" if path == STDIN else printable(path)
    try:
        with Reader(path) as reader, _progress(report) as on_progress:
            measure = as_json or options.reference is not None or (png is None and csv is None)
            result = analyse(decode(reader, report, raw), report, setup, options, measure, on_progress)
    except UserError as error:
        raise UserError(f"{name}: {error}") from None
    title = Path(name).name + ("" if options.channel == "mix" else f", channel {options.channel}")
    if csv is not None:
        with _output(csv) as file:
            file.write(as_csv(result).encode())
    if png is not None:
        from ..analysis.picture import save_picture

        with _output(png) as file:
            save_picture(result, title, file)
    for warning in report.warnings:
        print(f"hertzfall: warning: {warning}", file=sys.stderr)
    if STDIN not in (png, csv):
        fields = as_fields(result, options.peaks, report.warnings)
        print(json.dumps(fields, indent=2, allow_nan=False) if as_json else as_summary(title, fields, options.peaks))


def _source_names(config: Config) -> list[str]:
    """A service's config file may be used here. What it says of its own sources then does not apply."""
    return [spec.partition("=")[0] for spec in config.source]


def _check_outputs(path: str, as_json: bool, outputs: list[str]) -> None:
    """Find out now, not after an hour of audio."""
    if outputs.count(STDIN) > (0 if as_json else 1):
        raise UserError("only one output can go to standard output")
    places = [Path(out).resolve() for out in outputs if out != STDIN]
    for place in places:
        if place == Path(path).resolve() or places.count(place) > 1:
            raise UserError(f"{printable(place.name)} is named twice, and writing it would destroy the other")
        if place.is_dir() or not place.parent.is_dir():
            cause = "it is a folder" if place.is_dir() else "its folder does not exist"
            raise UserError(f"cannot write {printable(str(place))}: {cause}")


@contextlib.contextmanager
def _output(path: str) -> Iterator[BinaryIO]:
    try:
        with contextlib.nullcontext(sys.stdout.buffer) if path == STDIN else Path(path).open("wb") as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"cannot write {printable(path)}: {error.strerror}") from None


@contextlib.contextmanager
def _progress(report: Report) -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar, shown_from = Progress(console=Console(stderr=True), transient=True), time.monotonic() + _QUIET_S
    task = bar.add_task("Analysing", total=None)

    def show(done_s: float) -> None:
        bar.update(task, completed=done_s, total=report.expected_s)
        if time.monotonic() > shown_from and not bar.live.is_started:
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
