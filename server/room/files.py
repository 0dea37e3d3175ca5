"""Measures from a file: a recording of the sweep, or a ready impulse response."""

import contextlib

import numpy as np

from hertzfall.dsp.core.arrays import Floats

from ..analysis.inputs import opened
from ..audio.decoder import Report
from ..common.errors import UserError
from ..common.paths import user_path
from ..model.calibration import Corrections
from ..model.formats import SourceOptions
from .channels import chosen_channel, wanted_columns
from .measuring import check_sample_rate, from_impulse, from_sweep
from .model import RoomMeasurement
from .wording import LOW_BIT_RATE

MAX_RECORDING_S, MAX_IMPULSE_S = 300, 30
MAX_SAMPLES = 1 << 24  # of one channel; it is the limit only above 48 kHz
_MIN_KB_S = 100


def measure_file(
    path: str, options: SourceOptions, is_impulse: bool, channel: int | None, name: str, corrections: Corrections
) -> RoomMeasurement:
    columns, sample_rate = _read(path, options, MAX_IMPULSE_S if is_impulse else MAX_RECORDING_S, channel)
    samples, channel = chosen_channel(columns, channel)
    measurement = (from_impulse if is_impulse else from_sweep)(samples, sample_rate, name, corrections.of(channel))
    kb_s = _lossy_bits(path) / 1000 / (len(samples) / sample_rate)
    if 0 < kb_s < _MIN_KB_S and measurement.impulse is not None:
        measurement.figures.warnings.append(LOW_BIT_RATE.format(kb_s))
    return measurement


def _lossy_bits(path: str) -> int:
    """Return the file's size, or 0 for a pipe, an address, and FLAC, which alone is that small and loses nothing."""
    with contextlib.suppress(OSError, UserError):
        if (place := user_path(path)).is_file():
            with place.open("rb") as file:
                return 0 if file.read(4) == b"fLaC" else 8 * place.stat().st_size
    return 0


def _read(path: str, options: SourceOptions, max_s: float, channel: int | None) -> tuple[Floats, int]:
    pieces: list[Floats] = []
    count, audio_format = 0, None
    with opened(path, report := Report(), options, None) as blocks:
        for block in blocks:
            audio_format = audio_format or block.audio_format
            if block.audio_format != audio_format:
                break
            check_sample_rate(block.sample_rate)
            count, limit_s = count + len(block.samples), min(max_s, MAX_SAMPLES // block.sample_rate)
            if max(count / block.sample_rate, report.sure_s) > limit_s:
                raise UserError(f"it is longer than the limit of {limit_s} s; cut out the part to measure", "too-large")
            pieces.append(wanted_columns(block.samples, channel))
    if audio_format is None or not count:
        raise UserError("it holds no samples")
    return np.concatenate(pieces), audio_format[0]
