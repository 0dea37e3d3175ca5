"""A measurement as text for a terminal."""

from collections.abc import Iterator

import numpy as np

from .results import FIGURES, RoomResult

_HEADINGS = ("EDT, s", "T20, s", "T30, s", "C50, dB", "C80, dB")
_BAR_RANGE_DB = 40


def as_summary(result: RoomResult) -> str:
    facts = [f"{result.sample_rate} Hz"]
    if result.played_db is not None:
        facts.append(f"played at {result.played_db:g} dBFS")
    if result.drift_ppm is not None:
        facts.append(f"the recorder's clock {result.drift_ppm:+.1f} ppm")
    if result.microphone:
        facts.append(f"corrected by {result.microphone}")
    lines = [result.name, f"  {', '.join(facts)}", "", *_octaves(result)]
    for part in (_modes, _distortion, _response):
        if more := list(part(result)):
            lines += ["", *more]
    return "\n".join(lines)


def _octaves(result: RoomResult) -> Iterator[str]:
    yield "  Octave, Hz" + "".join(f"{heading:>9}" for heading in _HEADINGS)
    for band in result.bands:
        cells = (
            "-" if (value := getattr(band, name)) is None else f"{value:.{2 if name.endswith('_s') else 1}f}"
            for name in FIGURES
        )
        yield f"{band.centre_hz:12}" + "".join(f"{cell:>9}" for cell in cells)


def _modes(result: RoomResult) -> Iterator[str]:
    if result.modes:
        yield from ("Modes that ring longest", "          Hz  Decay, s  Level, dB")
    yield from (f"{mode.frequency_hz:12.1f}{mode.decay_s:10.2f}{mode.level_db:11.1f}" for mode in result.modes)


def _distortion(result: RoomResult) -> Iterator[str]:
    if result.distortion is None:
        return
    points = zip(result.distortion.thd_db, result.distortion.frequencies_hz, strict=True)
    if known := [(db, hz) for db, hz in points if db is not None]:
        db, hz = max(known)
        yield f"Harmonic distortion is highest at {hz:.0f} Hz: {100 * 10 ** (db / 20):.2g}% ({db:.0f} dB)."
    else:
        yield "No harmonic distortion stands out of the noise."


def _response(result: RoomResult) -> Iterator[str]:
    if not result.magnitude_db:
        return
    thirds = np.rint(10 * np.log10(result.frequencies_hz)).astype(int)
    power = 10 ** (np.array(result.magnitude_db) / 10)
    levels_db = {third: 10 * np.log10(power[thirds == third].mean()) for third in np.unique(thirds).tolist()}
    yield f"Response in thirds of an octave, {result.unit}"
    for third, db in levels_db.items():
        nominal_hz = (10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80)[third % 10] * 10 ** (third // 10 - 1)
        bar = "#" * round(max(0, db - max(levels_db.values()) + _BAR_RANGE_DB))
        yield f"{nominal_hz:9g} Hz  {db:8.1f}  {bar}".rstrip()
