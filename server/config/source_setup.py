"""Works out each source's settings and corrections from the configuration's `[NAME[:CHANNEL]=]VALUE` lists."""

import os
from collections.abc import Collection, Iterator, Sequence

from pydantic import ValidationError

from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS

from ..common.errors import UserError, describe, printable, shown
from ..common.paths import user_path
from ..common.quantities import DECIBELS, quantity
from ..common.textfile import read_text
from ..model.calibration import EVERY_CHANNEL, MAX_OFFSET_DB, MIN_OFFSET_DB, Calibration, Corrections
from ..model.settings import Settings, Setup
from .number_files import parse_response, parse_taps
from .schema import Config

_LONGEST_ENTRY = 4096


def source_setup(config: Config, name: str, names: Collection[str]) -> Setup:
    prefilter, taps = "none", None
    for channel, prefilter in _entries(config.prefilter, "prefilter", name, names):
        if channel != EVERY_CHANNEL:
            raise UserError("prefilter: a pre-filter is for a whole source, not for one channel")
        if prefilter.lower().startswith("taps:"):
            path = user_path(prefilter[len("taps:") :])
            prefilter, taps = "taps", parse_taps(read_text(path, lenient=True), printable(str(path)))
    layer: dict[int, Calibration] = {}
    for channel, text in _entries(config.calibration, "calibration", name, names):
        path = user_path(text)
        response = parse_response(read_text(path, lenient=True), printable(text))._replace(name=printable(path.name))
        layer[channel] = Calibration(response=response)
    for channel, text in _entries(config.spl_offset, "spl_offset", name, names):
        try:
            layer[channel] = Calibration(
                offset_db=text if (stated := quantity(text, DECIBELS)) is None else stated
            ).over(layer.get(channel, Calibration()))
        except ValueError:
            raise UserError(
                f"spl_offset: should be from {MIN_OFFSET_DB} to {MAX_OFFSET_DB} dB, not {shown(text)}"
            ) from None
    try:
        settings = Settings(**config.analysis.model_dump(), prefilter=prefilter)
    except ValidationError as error:
        raise UserError(describe(error.errors())) from None
    return Setup(settings, Corrections(taps, (layer,)))


def correction_file(entry: str, key: str, names: Collection[str]) -> tuple[str, str] | None:
    """If a `prefilter` or a `calibration` names a file, return what stands before the path, and the path."""
    path = _parse(entry, key, names)[2]
    if key == "prefilter":
        if not path.lower().startswith("taps:"):
            return None
        path = path[len("taps:") :]
    return entry.removesuffix(path), path


def _entries(entries: Sequence[str], key: str, name: str, names: Collection[str]) -> Iterator[tuple[int, str]]:
    """Yield (channel, value) for what applies to a source: first what names no source, so that the rest wins."""
    parsed = [_parse(entry, key, names) for entry in entries]
    for wanted in dict.fromkeys(("", name)):
        yield from ((channel, value) for source, channel, value in parsed if source == wanted)


def _parse(entry: str, key: str, names: Collection[str]) -> tuple[str, int, str]:
    if len(entry) > _LONGEST_ENTRY:
        raise UserError(f"{key}: {shown(entry)} is longer than the limit of {_LONGEST_ENTRY} characters")
    channels = {str(channel): channel for channel in range(1, MAX_CHANNELS + 1)}
    for at in (at for at, character in enumerate(entry) if character == "="):
        target, value = entry[:at], entry[at + 1 :]
        source, _, channel = target.rpartition(":")
        if target in names:
            return target, EVERY_CHANNEL, value
        if channel in channels and (not source or source in names):
            return source, channels[channel], value
    if "=" in entry and not os.path.exists(entry.removeprefix("taps:")):  # noqa: PTH110 - this one never raises
        raise UserError(
            f"{key}: {shown(entry)} names no source or channel; the sources are {', '.join(map(repr, names))}"
        )
    return "", EVERY_CHANNEL, entry
