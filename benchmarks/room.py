"""Working out a recording of the sweep, beside a plain SciPy version. It fails at over a second, or a wrong T30."""

import sys

import numpy as np
from scipy import signal

from hertzfall.dsp import sweep_signal
from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.room.impulse import OCTAVES_HZ
from hertzfall.dsp.room.sweep import SWEEP
from hertzfall.server.model.calibration import Calibration
from hertzfall.server.room.measuring import from_sweep
from hertzfall.server.room.model import ResponseOptions
from hertzfall.server.room.results import result_of
from tests.support.rooms import heard, made_room, with_drift

from .common import race, table

RATE, MAX_S = 48_000, 1.0


def ours(samples: Doubles) -> float | None:
    measurement = from_sweep(samples.astype(np.float32), RATE, "", Calibration())
    return result_of(measurement, ResponseOptions()).bands[4].t30_s


def plain(samples: Doubles, decay_s: float) -> float:
    """Farina's inverse filter, octave filters and Schroeder's integral. It is told where the decay ends."""
    sweep = SWEEP.samples(RATE)
    response = signal.fftconvolve(samples, sweep[::-1] * np.exp(-np.arange(len(sweep)) / RATE / SWEEP.time_constant_s))
    response = response[np.abs(response).argmax() :][: round(decay_s * RATE)]
    times_s = []
    for hz in OCTAVES_HZ:
        band = signal.sosfilt(signal.butter(4, (hz / 2**0.5, hz * 2**0.5), "band", fs=RATE, output="sos"), response)
        curve_db = 10 * np.log10(np.cumsum(band[::-1] ** 2)[::-1] / np.sum(band**2))
        fitted = np.flatnonzero((curve_db < -5) & (curve_db > -35))
        times_s.append(-60 / np.polyfit(fitted / RATE, curve_db[fitted], 1)[0])
    return times_s[4]


def main() -> None:
    rows = []
    for decay_s in (0.5, 4.0):
        x = with_drift(heard(sweep_signal(RATE), made_room(decay_s, RATE) / 2, RATE, -50), 100)
        seconds = race({"ours": lambda x=x: ours(x), "plain": lambda x=x, d=decay_s: plain(x, d)}, 7)
        rows.append((decay_s, seconds["ours"], seconds["ours"] / seconds["plain"], ours(x), plain(x, decay_s)))
    table(["Room's decay, s", "s", "÷ SciPy", "T30 at 1 kHz", "SciPy's"], rows)
    if any(took_s > MAX_S or abs(t30_s / decay_s - 1) > 0.05 for decay_s, took_s, _, t30_s, _ in rows):
        sys.exit(f"A sweep took over {MAX_S} s, or its T30 is over 5% off.")


main()
