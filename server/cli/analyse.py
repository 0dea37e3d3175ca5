"""`hertzfall analyse`."""

import contextlib
import gc
import glob
import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..analysis.alerts import file_rules
from ..analysis.inputs import input_name, input_start, opened, part
from ..analysis.joining import Run, runs
from ..analysis.options import AnalyseOptions
from ..analysis.run import FileAnalysis, analyse
from ..analysis.text import as_csv, as_fields, as_summary
from ..audio.address import is_address
from ..audio.decoder import Block, Report
from ..audio.file_reader import STDIN, is_pipe
from ..audio.folders import audio_files
from ..audio.pcm import raw_format
from ..audio.start_time import StartTime
from ..common.errors import UserError, describe
from ..config import Config, load_config
from ..config.source_setup import source_setup
from .console import start_log
from .outputs import RunOutputs, check_outputs, output, output_paths

MAX_INPUTS = 100_000
_QUIET_S = 0.5  # a quick job needs no progress bar


def analyse_inputs(
    texts: Sequence[str], as_json: bool, png: str | None, csv: str | None, flags: Mapping[str, Any]
) -> int:
    """Go on past a bad input, and return the exit status."""
    gc.freeze()  # so neither collections nor the exit walk through all that was imported
    gc.enable()
    start_log("hertzfall: %(message)s")
    named = _expanded(texts)
    inputs = audio_files(named, MAX_INPUTS)
    job = _Job(flags, as_json, is_one=len(inputs) == 1 and inputs == named and not flags.get("join"))
    (_analyse_runs if flags.get("join") else _analyse_each)(job, inputs, png, csv)
    return job.status


def _analyse_each(job: "_Job", inputs: Sequence[str], png: str | None, csv: str | None) -> None:
    pngs, csvs = output_paths(inputs, png, ".png"), output_paths(inputs, csv, ".csv")
    check_outputs(inputs, job.as_json, [out for out in (*pngs, *csvs) if out is not None])
    for text, each_png, each_csv in zip(inputs, pngs, csvs, strict=True):
        try:
            job.analyse_input(text, each_png, each_csv)
        except UserError as error:
            job.fail(text, error)


def _analyse_runs(job: "_Job", inputs: Sequence[str], png: str | None, csv: str | None) -> None:
    for text in inputs:
        if is_address(text) or is_pipe(text):
            raise UserError(f"--join takes files and folders, and {input_name(text)} is neither")
    pngs, csvs = RunOutputs(inputs, png, ".png"), RunOutputs(inputs, csv, ".csv")
    check_outputs(inputs, job.as_json, [out for out in (*pngs.paths, *csvs.paths) if out is not None])
    for number, run in enumerate(runs(inputs, job.source_options, job.fail), 1):
        first = run.texts[0]
        try:
            job.analyse_run(run, pngs.path(first, number), csvs.path(first, number))
        except UserError as error:
            run.finish()
            job.fail(first, error, run.texts)


class _Job:
    """What is done to each input, or to each run of them."""

    def __init__(self, flags: Mapping[str, Any], as_json: bool, is_one: bool) -> None:
        self.as_json, self._is_one, self.status = as_json, is_one, 0
        config = load_config({key: value for key, value in flags.items() if key in {*Config.model_fields, "config"}})
        try:
            self._options = AnalyseOptions(
                **{key: flags[key] for key in AnalyseOptions.model_fields if flags.get(key) is not None}
            )
        except ValidationError as error:
            raise UserError(describe(error.errors(), lambda key: f"--{key.removesuffix('_s')}")) from None
        # A service's config file may be used here. What it says of its own sources then does not apply.
        self._setup = source_setup(config, "", [spec.partition("=")[0] for spec in config.source])
        self.source_options = config.source_options
        raw_format(self.source_options)
        self._rules = file_rules(config)

    def analyse_input(self, text: str, png: str | None, csv: str | None) -> None:
        options, report, name = self._options, Report(), input_name(text)
        with opened(text, report, self.source_options, options.duration_s, options.start_s) as blocks:
            result = self._analyse(blocks, report, png, csv, lambda: input_start(text))
        title = self._title(Path(name).name if self._is_one and not is_address(text) else name)
        warnings = [report.tracks, *report.warnings] if report.tracks else report.warnings
        _save(result, title, png, csv)
        self._warn(name, warnings)
        if STDIN not in (png, csv):
            fields = as_fields(result, options.peaks, warnings, input_start(text))
            self._print(title, fields if self._is_one else {"file": name, **fields})

    def analyse_run(self, run: Run, png: str | None, csv: str | None) -> None:
        options = self._options
        with contextlib.closing(run.blocks(options.start_s)) as blocks:
            chosen = part(blocks, run.report, options.start_s, options.duration_s)
            result = self._analyse(chosen, run.report, png, csv, lambda: run.start)
        warnings = run.warnings()
        run.finish()
        name, files = _run_name(run.texts), [input_name(text) for text in run.texts]
        _save(result, self._title(name), png, csv)
        self._warn(name, warnings)
        if STDIN not in (png, csv):
            members = {"file": files[0], "files": files, "file_starts_s": [round(at, 6) for at in run.file_starts_s]}
            self._print(self._title(name), {**members, **as_fields(result, options.peaks, warnings, run.start)})

    def fail(self, text: str, error: UserError, run_texts: Sequence[str] = ()) -> None:
        self.status = 2
        print(f"hertzfall: {_run_name(run_texts or [text])}: {error}", file=sys.stderr)
        if self.as_json and not self._is_one:
            members = {"files": [input_name(each) for each in run_texts]} if run_texts else {}
            print(json.dumps({"file": input_name(text), **members, "error": str(error)}), flush=True)

    def _analyse(
        self,
        blocks: Iterator[Block],
        report: Report,
        png: str | None,
        csv: str | None,
        recorded_at: Callable[[], StartTime | None],
    ) -> FileAnalysis:
        options, has_picture = self._options, png is not None
        measure = STDIN not in (png, csv) or bool(options.reference)  # else no summary is printed
        with _progress(report, options) as show:
            return analyse(
                blocks,
                report,
                self._setup,
                options,
                measure,
                show,
                self._rules,
                has_picture,
                options.start_s,
                recorded_at,
            )

    def _title(self, name: str) -> str:
        return name if self._options.channel == "mix" else f"{name}, channel {self._options.channel}"

    def _warn(self, name: str, warnings: Sequence[str]) -> None:
        for warning in warnings:
            print(f"hertzfall: warning: {'' if self._is_one else f'{name}: '}{warning}", file=sys.stderr)

    def _print(self, title: str, fields: dict[str, Any]) -> None:
        if self.as_json:
            print(json.dumps(fields, indent=2 if self._is_one else None, allow_nan=False), flush=True)
        else:
            summary = as_summary(title, fields, self._options.peaks, bool(self._rules))
            print(summary, end="\n" if self._is_one else "\n\n", flush=True)


def _run_name(texts: Sequence[str]) -> str:
    return input_name(texts[0]) + (f" to {input_name(Path(texts[-1]).name)}" if len(texts) > 1 else "")


def _save(result: FileAnalysis, title: str, png: str | None, csv: str | None) -> None:
    if csv is not None:
        with output(csv) as file:
            file.write(as_csv(result).encode())
    if png is not None:
        from ..analysis.picture import save_picture

        with output(png) as file:
            save_picture(result, title, file)


def _expanded(texts: Sequence[str]) -> list[str]:
    """Windows leaves `*.wav` to the program."""
    inputs = []
    for text in texts:
        is_pattern = sys.platform == "win32" and not is_address(text) and ("*" in text or "?" in text)
        inputs += (is_pattern and sorted(glob.glob(text.replace("[", "[[]")))) or [text]  # noqa: PTH207
    if len(inputs) > MAX_INPUTS:
        raise UserError(f"{len(inputs)} inputs is over the limit of {MAX_INPUTS}")
    if inputs.count(STDIN) > 1:
        raise UserError("standard input can be read only once")
    return inputs


@contextlib.contextmanager
def _progress(report: Report, options: AnalyseOptions) -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar, shown_from = Progress(console=Console(stderr=True), transient=True), time.monotonic() + _QUIET_S
    task = bar.add_task("Analysing", total=None)

    def show(done_s: float) -> None:
        totals_s = (report.expected_s and report.expected_s - options.start_s, options.duration_s)
        bar.update(task, completed=done_s, total=min(filter(None, totals_s), default=None))
        if time.monotonic() > shown_from and not bar.live.is_started:
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
