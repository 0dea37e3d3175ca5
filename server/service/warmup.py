"""Run every compiled path once before capture starts, since compiling one later would cost audio."""

import numpy as np

from hertzfall.dsp import SpectrumAnalyser, convolve, irfft, rfft, signals, to_decibels
from hertzfall.dsp.core.faults import tally_block
from hertzfall.dsp.filters.butterworth import BandFilter
from hertzfall.dsp.filters.offset import OffsetRemover
from hertzfall.dsp.filters.prediction import predict_after
from hertzfall.dsp.measure.band_power import BandPower
from hertzfall.dsp.measure.level_meter import LevelMeter
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.history_rows import merge
from hertzfall.dsp.spectrum.reassignment import Reassigner, paint
from hertzfall.dsp.spectrum.summary import gather
from hertzfall.dsp.tones.finder import SoundFinder
from hertzfall.dsp.transforms.welch import power_sum

from ..common.number_text import csv_table, json_object
from ..measure.catalogue import MEASUREMENTS
from ..measure.declaration import Audio
from ..model.calibration import LevelScale
from ..pipeline.checks import Health
from ..pipeline.meters import Meters


def warm_up() -> None:
    block = np.zeros((1024, 2), np.float32)
    tally_block(block, np.zeros((4, 2)))
    LevelMeter(8000, np.ones(2)).add(block)
    predict_after(np.arange(8, dtype=np.float32)[:, None], 1)
    for size in (32, 1024):  # the filters' and the zoom's transforms, on the plain and the vector path
        irfft(rfft(np.zeros(size)))
        for dtype in "fd":
            power_sum(block, np.ones(size, dtype), size)
    OffsetRemover(8000).remove(block)
    BandFilter(8000, 10, 20, 2).process(np.zeros((1, 2)))
    paint(Reassigner(8000, 1024, 256).marks(block, np.ones(2)), np.arange(3.0), np.zeros(2, np.float32))
    gather(block, np.zeros(2, np.float32), np.zeros(2, np.float32), np.zeros(2))
    merge(np.zeros((1, 1), np.uint8), np.zeros(1), None, np.zeros((1, 2), np.int32), np.zeros((1, 1), np.float32))
    convolve([1.0], [1.0])
    signals.pink_noise(1024, 0, np.random.default_rng())(1)
    SpectrumAnalyser(48_000, 32, channels=2, averaging="linear", detrend="mean").push(block)
    analyser = SpectrumAnalyser(48_000, 1024, channels=2, averaging="exponential", max_hold=True)
    power = analyser.push(block)
    analyser.peaks()
    levels_db = FrequencyGrid(48_000, 1024, 16).redraw(to_decibels(power))
    json_object({"frame": 0}, levels_db=levels_db[0])
    csv_table(frequency_hz=levels_db[0], level_db=levels_db[0])
    BandPower(np.array([0.0, 1000]), 48_000, np.ones(power.shape[1])).of(power)
    _run_measurements()
    _find_sounds()


def _run_measurements() -> None:
    """Run each with its default query, on a tone, since silence would cut some of them short."""
    rate, scale = 8000, LevelScale((None, None))
    samples = np.column_stack([signals.tone(rate, 1000, -6)(1024)] * 2).astype(np.float32)
    audio = Audio(samples, rate, scale, Meters(rate, scale), Health(), (1, 2))
    for measurement in MEASUREMENTS:
        measurement.compute(audio, measurement.query())


def _find_sounds() -> None:
    """Two harmonics, and then silence, take every compiled path of the search."""
    rate = 2000
    hum = signals.added([signals.tone(rate, hz, -20) for hz in (100, 200)])(4 * rate).astype(np.float32)
    finder = SoundFinder(rate, np.ones(1))
    finder.push(hum[:, None])
    (past,) = finder.pasts
    past.noise_density(np.array(past.lines.frequencies_hz), 1.0)
    finder.push(np.zeros((rate, 1), np.float32))
