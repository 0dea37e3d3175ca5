"""`hertzfall analyse`."""

import contextlib
import functools
import gc
import glob
import itertools
import json
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ..analysis.alerts import file_rules
from ..analysis.inputs import input_name, input_start, opened, part
from ..analysis.joining import Run, runs
from ..analysis.options import AnalyseOptions
from ..analysis.run import FileAnalysis, analyse
from ..analysis.sharing import file_bytes, worker_count
from ..analysis.text import as_csv, as_fields, as_summary
from ..audio.address import is_address
from ..audio.decoder import Block, Report
from ..audio.file_reader import STDIN, is_pipe
from ..audio.folders import audio_files
from ..audio.pcm import raw_format
from ..audio.start_time import StartTime
from ..common.errors import UserError, describe
from ..common.machine import core_count, memory_bytes
from ..config import Config, load_config
from ..config.source_setup import source_setup
from .console import start_log
from .outputs import RunOutputs, check_outputs, output, output_paths
from .process_pool import ProcessPool

MAX_INPUTS = 100_000
_QUIET_S = 0.5  # a quick job needs no progress bar
_POLL_S = 0.1  # on Windows, Ctrl-C does not end a longer wait
_AHEAD = 16  # files for each worker, whose results may wait for an earlier one's


class _Task(NamedTuple):
    text: str
    png: str | None
    csv: str | None


class _Outcome(NamedTuple):
    """What is printed of one input."""

    warnings: list[str]
    results: str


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
    tasks = [_Task(*each) for each in zip(inputs, pngs, csvs, strict=True)]
    sizes_bytes = {text: size for text in inputs if (size := file_bytes(text)) is not None}
    shared_bytes = [sizes_bytes[text] for text in inputs if text in sizes_bytes]
    count = worker_count(shared_bytes, job.options.jobs, core_count(), memory_bytes())
    with ProcessPool(functools.partial(job.analyse_input, shows_progress=False), max(1, count)) as pool:
        handed_out = (pool.submit(task) if count and task.text in sizes_bytes else None for task in tasks)
        futures = deque(itertools.islice(handed_out, _AHEAD * count))
        for done, task in enumerate(tasks):
            futures.extend(itertools.islice(handed_out, 1))
            try:
                future = futures.popleft()
                _print(job.analyse_input(task) if future is None else _awaited(future, done, len(tasks)))
            except UserError as error:
                job.fail(task.text, error)


def _awaited(future: Future[_Outcome], done: int, total: int) -> _Outcome:
    with _progress(f"Analysing {done + 1} of {total}") as show:
        while wait([future], _POLL_S).not_done:
            show(done, total)
    return future.result()


def _print(outcome: _Outcome) -> None:
    for warning in outcome.warnings:
        print(f"hertzfall: warning: {warning}", file=sys.stderr)
    print(outcome.results, end="", flush=True)


def _analyse_runs(job: "_Job", inputs: Sequence[str], png: str | None, csv: str | None) -> None:
    for text in inputs:
        if is_address(text) or is_pipe(text):
            raise UserError(f"--join takes files and folders, and {input_name(text)} is neither")
    pngs, csvs = RunOutputs(inputs, png, ".png"), RunOutputs(inputs, csv, ".csv")
    check_outputs(inputs, job.as_json, [out for out in (*pngs.paths, *csvs.paths) if out is not None])
    for number, run in enumerate(runs(inputs, job.source_options, job.fail), 1):
        first = run.texts[0]
        try:
            _print(job.analyse_run(run, pngs.path(first, number), csvs.path(first, number)))
        except UserError as error:
            run.finish()
            job.fail(first, error, run.texts)


class _Job:
    """What is done to each input, or to each run of them. A worker gets a copy."""

    def __init__(self, flags: Mapping[str, Any], as_json: bool, is_one: bool) -> None:
        self.as_json, self._is_one, self.status = as_json, is_one, 0
        config = load_config({key: value for key, value in flags.items() if key in {*Config.model_fields, "config"}})
        try:
            self.options = AnalyseOptions(
                **{key: flags[key] for key in AnalyseOptions.model_fields if flags.get(key) is not None}
            )
        except ValidationError as error:
            raise UserError(describe(error.errors(), lambda key: f"--{key.removesuffix('_s')}")) from None
        # A service's config file may be used here. What it says of its own sources then does not apply.
        self._setup = source_setup(config, "", [spec.partition("=")[0] for spec in config.source])
        self.source_options = config.source_options
        raw_format(self.source_options)
        self._rules = file_rules(config)

    def analyse_input(self, task: _Task, shows_progress: bool = True) -> _Outcome:
        (text, png, csv), options, report = task, self.options, Report()
        with opened(text, report, self.source_options, options.duration_s, options.start_s) as blocks:
            result = self._analyse(blocks, report, png, csv, lambda: input_start(text), shows_progress)
        name = input_name(text)
        title = self._title(Path(name).name if self._is_one and not is_address(text) else name)
        warnings = [report.tracks, *report.warnings] if report.tracks else report.warnings
        _save(result, title, png, csv)
        results = ""
        if STDIN not in (png, csv):
            fields = as_fields(result, options.peaks, warnings, input_start(text))
            results = self._results(title, fields if self._is_one else {"file": name, **fields})
        return _Outcome(self._named(name, warnings), results)

    def analyse_run(self, run: Run, png: str | None, csv: str | None) -> _Outcome:
        options = self.options
        with contextlib.closing(run.blocks(options.start_s)) as blocks:
            chosen = part(blocks, run.report, options.start_s, options.duration_s)
            result = self._analyse(chosen, run.report, png, csv, lambda: run.start, shows_progress=True)
        warnings = run.warnings()
        run.finish()
        name, files = _run_name(run.texts), [input_name(text) for text in run.texts]
        _save(result, self._title(name), png, csv)
        results = ""
        if STDIN not in (png, csv):
            members = {"file": files[0], "files": files, "file_starts_s": [round(at, 6) for at in run.file_starts_s]}
            fields = as_fields(result, options.peaks, warnings, run.start)
            results = self._results(self._title(name), {**members, **fields})
        return _Outcome(self._named(name, warnings), results)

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
        shows_progress: bool,
    ) -> FileAnalysis:
        options, has_picture = self.options, png is not None
        measure = STDIN not in (png, csv) or bool(options.reference)  # else no summary is printed

        def total_s() -> float | None:
            totals_s = (report.expected_s and report.expected_s - options.start_s, options.duration_s)
            return min(filter(None, totals_s), default=None)

        with _progress("Analysing", shows_progress) as show:
            return analyse(
                blocks,
                report,
                self._setup,
                options,
                measure,
                lambda done_s: show(done_s, total_s()),
                self._rules,
                has_picture,
                options.start_s,
                recorded_at,
            )

    def _title(self, name: str) -> str:
        return name if self.options.channel == "mix" else f"{name}, channel {self.options.channel}"

    def _named(self, name: str, warnings: Sequence[str]) -> list[str]:
        return [warning if self._is_one else f"{name}: {warning}" for warning in warnings]

    def _results(self, title: str, fields: dict[str, Any]) -> str:
        if self.as_json:
            return json.dumps(fields, indent=2 if self._is_one else None, allow_nan=False) + "\n"
        return as_summary(title, fields, self.options.peaks, bool(self._rules)) + ("\n" if self._is_one else "\n\n")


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
def _progress(label: str, is_wanted: bool = True) -> Iterator[Callable[[float, float | None], None]]:
    """Give a function that takes how much is done, and the total if that is known."""
    if not (is_wanted and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar, shown_from = Progress(console=Console(stderr=True), transient=True), time.monotonic() + _QUIET_S
    task = bar.add_task(label, total=None)

    def show(done: float, total: float | None) -> None:
        bar.update(task, completed=done, total=total)
        if time.monotonic() > shown_from and not bar.live.is_started:
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
