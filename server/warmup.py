"""Run every compiled path once before capture starts, since compiling one later would cost audio."""

import numpy as np

from hertzfall.dsp import SpectrumAnalyser, signals, to_decibels
from hertzfall.dsp.faults import tally_block
from hertzfall.dsp.grid import FrequencyGrid

from .number_text import csv_table, json_object


def warm_up() -> None:
    block = np.zeros((1024, 2), np.float32)
    tally_block(block, np.zeros((4, 2)))
    signals.pink_noise(1024, 0, np.random.default_rng())(1)
    SpectrumAnalyser(48_000, 32, channels=2, averaging="linear", detrend="mean").push(block)
    analyser = SpectrumAnalyser(48_000, 1024, channels=2, averaging="exponential", max_hold=True)
    power = analyser.push(block)
    for writeable in (True, False):  # numba compiles for each, and published frames are read-only
        power.flags.writeable = writeable
        analyser.peak_finder.find(power[0])
        levels_db = FrequencyGrid(48_000, 1024, 16).redraw(to_decibels(power))
    json_object({"frame": 0}, levels_db=levels_db[0])
    csv_table(frequency_hz=levels_db[0], level_db=levels_db[0])
