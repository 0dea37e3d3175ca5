"""Runs every compiled path once before it is needed, since compiling one on a worker would cost audio.

As a program it is a helper, which compiles the steps that its input names into the cache.
"""

import gc
import signal
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hertzfall.dsp import FirFilter, SpectrumAnalyser, Stft, convolve, irfft, rfft, signals, to_decibels
from hertzfall.dsp.buffers.tape import Tape
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.faults import tally_block
from hertzfall.dsp.filters.butterworth import BandFilter
from hertzfall.dsp.filters.dc_blocker import DcBlocker
from hertzfall.dsp.filters.prediction import predict_after
from hertzfall.dsp.measure.band_power import BandPower
from hertzfall.dsp.measure.bands import Bands, WholeBands
from hertzfall.dsp.measure.level_meter import LevelMeter
from hertzfall.dsp.sounds.search import SoundSearch
from hertzfall.dsp.spectrum.columns import ColumnLayout, ColumnMaker
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.history_rows import merge
from hertzfall.dsp.spectrum.multi_resolution import FrameOptions, MultiResolutionStft
from hertzfall.dsp.spectrum.reassignment import Reassigner, paint
from hertzfall.dsp.spectrum.resolutions import Crossfade, Resolutions
from hertzfall.dsp.spectrum.summary import Summary, gather
from hertzfall.dsp.tones.peaks import PeakFinder
from hertzfall.dsp.transforms.welch import power_sum

from ..common.number_text import csv_table, json_object
from ..measure.catalogue import MEASUREMENTS
from ..measure.declaration import Audio
from ..model.calibration import LevelScale
from ..pipeline.checks import Health
from ..pipeline.meters import Meters
from ..sources.callback_buffer import callback_address
from ..stream.rows import Row

FILTERS = "filters"  # compiled when a source first has one
TEXT = "text"  # all that a hub needs


class Step(NamedTuple):
    run: Callable[[], object]
    cost: float  # roughly the seconds that it takes to compile


def _block() -> Floats:
    return np.zeros((1024, 2), np.float32)


def _transform(dtype: str) -> None:
    for size in (1024, 32):  # the vector path, and the plain one
        irfft(rfft(np.zeros(size, dtype)))
        power_sum(_block(), np.ones(size, dtype), size)


def _transform_frames() -> None:
    for size in (1024, 32):
        Stft(size, size).power(np.zeros(size, np.float32))
    _transform("f")


def _take_audio() -> None:
    tally_block(_block(), np.zeros((4, 2)))
    Tape(2048, 2, thrifty=True).write(_block())
    callback_address()
    signals.pink_noise(1024, 0, np.random.default_rng())(1)


def _make_frames() -> None:
    SpectrumAnalyser(48_000, 32, channels=2, averaging="linear", detrend="mean").push(_block())
    SpectrumAnalyser(48_000, 1024, channels=2, averaging="exponential", max_hold=True).push(_block())


def _make_rows() -> None:
    resolutions, grid = Resolutions(48_000, 1024), FrequencyGrid(48_000, 1024, 16)
    levels_db = grid.redraw(to_decibels(np.ones((1, 513))))
    MultiResolutionStft(resolutions, 2, [1024], FrameOptions()).push(np.tile(_block(), (4, 1)), np.ones(2))
    Crossfade(resolutions, grid).mix(levels_db)
    Summary(513, grid, 1).add(np.ones((1, 513), np.float32))
    ColumnMaker(ColumnLayout(Resolutions(48_000, 1024, 0)), 2, np.arange(2.0)).push(_block())


def _write_text() -> None:
    levels_db = np.zeros(1, np.float32)
    json_object({"bytes": len(Row(0, 0.0, 1, False, levels_db, "i16", 0.0).binary)}, levels_db=levels_db)
    csv_table(level_db=levels_db)


def _find_peaks() -> None:
    PeakFinder(48_000, 1024, "hann").find(np.ones(513, np.float32))


def _filter() -> None:
    for single in (False, True):
        FirFilter([1.0], single=single).process(_block())


def _meter() -> None:
    predict_after(np.arange(8, dtype=np.float32)[:, None], 1)
    LevelMeter(8000, np.ones(2)).add(_block())
    DcBlocker(8000).remove(_block())
    BandFilter(8000, 10, 20, 2).process(np.zeros((1, 2)))
    BandPower(np.array([0.0, 1000]), 48_000, np.ones(2)).of(_block())


def _keep_history() -> None:
    gather(_block(), np.zeros(2, np.float32), np.zeros(2, np.float32), np.zeros(2))
    merge(np.zeros((1, 1), np.uint8), np.zeros(1), None, np.zeros((1, 2), np.int32), np.zeros((1, 1), np.float32))


def _run_measurements() -> None:
    """Run each with its default query, on a tone, since silence would cut some of them short."""
    paint(Reassigner(8000, 1024, 256).marks(_block(), np.ones(2)), np.arange(3.0), np.zeros(2, np.float32))
    convolve([1.0], [1.0])
    rate, scale = 8000, LevelScale((None, None))
    samples = np.column_stack([signals.tone(rate, 1000, -6)(1024)] * 2).astype(np.float32)
    audio = Audio(samples, rate, scale, Meters(rate, scale), Health(), (1, 2))
    for measurement in MEASUREMENTS:
        measurement.compute(audio, measurement.query())
    WholeBands(Bands(rate, 1), 2).add(np.tile(samples, (8, 1)))


def _find_sounds() -> None:
    """Two harmonics, and then beeps, take every compiled path of the search."""
    rate = 2000
    hum = signals.added([signals.tone(rate, hz, -20) for hz in (100, 200)])(4 * rate)
    beeps = signals.tone(rate, 600, -20)(4 * rate) * (np.arange(4 * rate) % (rate // 4) < rate // 8)
    search = SoundSearch(rate, np.ones(1))
    search.push(np.concatenate([hum, beeps]).astype(np.float32)[:, None])
    assert search.spectra[0].lines
    search.finish()


# In the order in which they are handed out. What others use is first; the small are last, so that helpers end together.
STEPS = {
    "single": Step(_transform_frames, 2.6),
    "double": Step(lambda: _transform("d"), 1.7),
    "peaks": Step(_find_peaks, 1.6),
    "sounds": Step(_find_sounds, 4.0),
    "meters": Step(_meter, 1.6),
    FILTERS: Step(_filter, 0.8),
    "frames": Step(_make_frames, 0.7),
    TEXT: Step(_write_text, 0.5),
    "rows": Step(_make_rows, 0.5),
    "measurements": Step(_run_measurements, 0.5),
    "audio": Step(_take_audio, 0.4),
    "history": Step(_keep_history, 0.2),
}


def warm_up() -> None:
    for step in STEPS.values():
        step.run()


def _help() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the service ends it
    sys.modules["scipy"] = None  # type: ignore[assignment]  # numba would import it, for functions that are not used here
    gc.disable()  # left to itself, it takes a tenth of the time
    for line in sys.stdin:
        gc.freeze()
        STEPS[line.strip()].run()
        print(flush=True)
        gc.collect()


if __name__ == "__main__":
    _help()
