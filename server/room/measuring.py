"""Makes a measurement from the recording of a sweep, or from a ready impulse response."""

import math
import time
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.room.harmonics import Harmonics
from hertzfall.dsp.room.impulse import LEAD_S, OCTAVES_HZ, Impulse, time_zero
from hertzfall.dsp.room.modes import room_modes
from hertzfall.dsp.room.parameters import RoomParameters, parameters_of
from hertzfall.dsp.room.recovery import MIN_SAMPLE_RATE, Fault, SweepError, recover_impulse
from hertzfall.dsp.room.sweep import LEVEL_DB

from ..common.errors import UserError
from ..model.calibration import Calibration
from .model import OctaveFigures, RoomDistortion, RoomFigures, RoomMeasurement, RoomMode
from .wording import FAULTS, HIGH_DISTORTION, NO_CHIRPS, REASONS, missing_figures

MAX_SAMPLE_RATE = 384_000

_MIN_KEPT_S, _KEPT_DECAYS = 1.0, 1.3  # of the response: beyond that it is only noise
_HIGH_THD_DB, _HIGH_THD_FROM_HZ = -20.0, 200.0


def check_sample_rate(sample_rate: int) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        limits = f"{MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz"
        raise UserError(f"a room is measured at a sample rate from {limits}, not {sample_rate}")


def from_sweep(
    samples: Floats, sample_rate: int, name: str, calibration: Calibration, played_db: float | None = None
) -> RoomMeasurement:
    """`played_db` is the level of a live take. A saved sweep counts as played at its own."""
    origin: Literal["live", "recording"] = "recording" if played_db is None else "live"
    heading = {"name": name, "origin": origin, "sample_rate": sample_rate, "played_db": played_db}
    try:
        recovered = recover_impulse(samples, sample_rate, LEVEL_DB if played_db is None else played_db)
    except SweepError as error:
        return failed(error.fault, heading)
    harmonics, drift_ppm = recovered.harmonics, recovered.drift_ppm
    warnings = [NO_CHIRPS] if drift_ppm is None else []
    if np.any(harmonics.total_db()[harmonics.frequencies_hz > _HIGH_THD_FROM_HZ] > _HIGH_THD_DB):
        warnings.append(HIGH_DISTORTION)
    heading |= {"drift_ppm": _rounded(drift_ppm, 1)}
    parameters = parameters_of(recovered.impulse, recovered.recorded_s)
    impulse = recovered.impulse.until(max(_MIN_KEPT_S, _KEPT_DECAYS * max(each.decay_s for each in parameters)))
    figures = _figures(recovered.impulse, parameters, warnings, heading | {"distortion": _distortion(harmonics)})
    return RoomMeasurement(figures, impulse, calibration)


def from_impulse(samples: Floats, sample_rate: int, name: str, calibration: Calibration) -> RoomMeasurement:
    if not samples.any():
        raise UserError("it is digital silence, not an impulse response")
    whole = np.trim_zeros(samples, "b").astype(np.float64)
    zero = time_zero(whole)
    start = max(0, zero - round(LEAD_S * sample_rate))
    impulse = Impulse(whole[start:], sample_rate, zero - start)
    figures = _figures(
        impulse, parameters_of(impulse), [], {"name": name, "origin": "impulse", "sample_rate": sample_rate}
    )
    return RoomMeasurement(figures, impulse, Calibration(response=calibration.response))


def failed(fault: Fault, heading: dict[str, Any]) -> RoomMeasurement:
    bands = [OctaveFigures(centre_hz=hz, reason=FAULTS[fault]) for hz in OCTAVES_HZ]
    figures = RoomFigures(time=time.time(), fault=fault, warnings=[FAULTS[fault]], bands=bands, **heading)
    return RoomMeasurement(figures, None, Calibration())


def _figures(
    impulse: Impulse, parameters: Sequence[RoomParameters], warnings: list[str], heading: dict[str, Any]
) -> RoomFigures:
    bands = [
        OctaveFigures(
            centre_hz=each.centre_hz,
            edt_s=_rounded(each.edt_s, 3),
            t20_s=_rounded(each.t20_s, 3),
            t30_s=_rounded(each.t30_s, 3),
            c50_db=_rounded(each.c50_db, 2),
            c80_db=_rounded(each.c80_db, 2),
            range_db=math.floor(10 * each.range_db) / 10,
            reason=REASONS[each.reason] if each.reason else None,
        )
        for each in parameters
    ]
    modes = [
        RoomMode(**{key: round(value, 2) for key, value in each._asdict().items()}) for each in room_modes(impulse)
    ]
    warnings = [*warnings, *missing_figures(bands)]
    return RoomFigures(time=time.time(), warnings=warnings, bands=bands, modes=modes, **heading)


def _distortion(harmonics: Harmonics) -> RoomDistortion:
    def listed(levels_db: Doubles) -> list[float | None]:
        return [None if math.isnan(db) else round(db, 1) for db in levels_db.tolist()]

    h2, h3, h4, h5 = map(listed, harmonics.levels_db)
    hz, total = harmonics.frequencies_hz.round(2).tolist(), listed(harmonics.total_db())
    return RoomDistortion(frequencies_hz=hz, thd_db=total, h2_db=h2, h3_db=h3, h4_db=h4, h5_db=h5)


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals) + 0.0
