"""`hertzfall room`."""

import gc
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from ..analysis.inputs import input_name
from ..audio.file_reader import STDIN
from ..common.errors import UserError, describe
from ..common.paths import user_path
from ..common.wall_clock import WallClock
from ..config import Config, load_config
from ..config.source_setup import source_setup
from ..pipeline.pipeline import Pipeline
from ..pipeline.worker_lock import WorkerLock
from ..room.files import measure_file
from ..room.model import MAX_NAME_CHARACTERS, Name, ResponseOptions, RoomMeasurement
from ..room.players import DevicePlayer, Speaker
from ..room.results import RoomResult, impulse_wav, response_text, result_of, signal_wav
from ..room.store import RoomStore
from ..room.summary import as_summary
from ..room.take import Stage, Stopped, Take
from ..sources.portaudio import PortAudio
from ..sources.spec import make_sources
from .console import start_log
from .outputs import check_outputs, output

_LIVE_PICTURE = "room.png"
_STAGES: dict[Stage, str] = {
    "background": "Listening to the room. Keep quiet and still; Ctrl-C stops.",
    "check": "Checking the level, at {:g} dBFS.",
    "sweep": "Playing the sweep at {:g} dBFS, for 19 s.",
    "analysis": "Working it out.",
}


class _Options(ResponseOptions):
    channel: int | None = Field(None, ge=1)
    speaker: Speaker = "both"
    name: Name = ""


def measure_room(flags: Mapping[str, Any]) -> int:
    """Return the exit status: 1 if the recording gives no figures."""
    gc.enable()
    start_log("hertzfall: %(message)s")
    recording, impulse, sweep = flags["recording"], flags["impulse"], flags["write_sweep"]
    if sum(each is not None for each in (recording, impulse, sweep)) > 1:
        raise UserError("give only one of a recording, --impulse and --write-sweep")
    if sweep is not None:
        return _write_sweep(sweep)
    config = load_config({key: value for key, value in flags.items() if key in {*Config.model_fields, "config"}})
    try:
        options = _Options(**{key: flags[key] for key in _Options.model_fields if flags.get(key) is not None})
    except ValidationError as error:
        raise UserError(describe(error.errors(), lambda key: f"--{key.replace('_', '-')}")) from None
    file = impulse if recording is None else recording
    png = flags["png"] or (_LIVE_PICTURE if file is None and not flags["as_json"] else None)
    paths = [out and (out if out == STDIN else str(user_path(out))) for out in (png, flags["response"], flags["wav"])]
    check_outputs([] if file is None else [file], flags["as_json"], list(filter(None, paths)))

    if file is None:
        measurement = _take(config, options, flags["device"] or "")
    else:
        measurement = _measure_file(file, impulse is not None, config, options)
    result = result_of(measurement, options)
    if measurement.impulse is not None:
        _save(measurement, result, *paths)
    try:
        if options.name:
            result.id = RoomStore(config.data_folder).add(measurement).figures.id
    finally:  # a full disk should not cost the figures too
        _print(result, flags["as_json"], STDIN in paths)
    return 1 if result.fault else 0


def _write_sweep(path: str) -> int:
    if path != STDIN and Path(path).suffix.lower() != ".wav":
        raise UserError("--write-sweep writes WAV, so the name should end in .wav")
    with output(path if path == STDIN else str(user_path(path))) as file:
        file.write(signal_wav("sweep"))
    print("Record it from before its two chirps to its end, then run: hertzfall room RECORDING", file=sys.stderr)
    return 0


def _measure_file(path: str, is_impulse: bool, config: Config, options: _Options) -> RoomMeasurement:
    corrections = source_setup(config, "", [spec.partition("=")[0] for spec in config.source]).corrections
    name = options.name or Path(input_name(path)).name[:MAX_NAME_CHARACTERS]
    try:
        return measure_file(path, config.source_options, is_impulse, options.channel, name, corrections)
    except UserError as error:
        raise UserError(f"{input_name(path)}: {error}") from None


def _take(config: Config, options: _Options, device: str) -> RoomMeasurement:
    from ..service.compilation import Compilation
    from ..service.warmup import STEPS
    from .compile import exit_on_signals, show_progress

    audio = PortAudio()
    sources = make_sources(config.source or ["mic"], config.source_options, audio)
    name, source = next(iter(sources.items()))
    if source.kind == "pushed":
        raise UserError("a phone sends to the service: start `hertzfall --phone`, and use Measure, Room in the page")
    pipeline = Pipeline(name, source, source_setup(config, name, sources), WorkerLock(), WallClock())
    take = Take(pipeline, DevicePlayer(audio, device, options.speaker), options.channel, options.name or "Room")
    compilation = Compilation(show_progress)
    exit_on_signals(compilation, interrupted=True)
    compilation.begin(STEPS)
    compilation.wait()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: take.stop.set())
    pipeline.start()
    try:
        return take.run(lambda stage, level_db: print(_STAGES[stage].format(level_db), file=sys.stderr, flush=True))
    except Stopped:
        raise KeyboardInterrupt from None
    finally:
        pipeline.stop()


def _save(
    measurement: RoomMeasurement, result: RoomResult, png: str | None, response: str | None, wav: str | None
) -> None:
    if png:
        from ..room.picture import save_picture

        with output(png) as file:
            save_picture(result, file)
    if response:
        with output(response) as file:
            file.write(response_text(result, result.name).encode())
    if wav and measurement.impulse is not None:
        with output(wav) as file:
            file.write(impulse_wav(measurement.impulse))
    for path in filter(None, (png, response, wav)):
        if path != STDIN:
            print(f"Saved {path}.", file=sys.stderr)


def _print(result: RoomResult, as_json: bool, is_stdout_taken: bool) -> None:
    if as_json:
        print(result.model_dump_json(), flush=True)
    elif not (is_stdout_taken or result.fault):
        print(as_summary(result), flush=True)
    for warning in result.warnings:
        print(f"hertzfall: {'' if result.fault else 'warning: '}{warning}", file=sys.stderr)
