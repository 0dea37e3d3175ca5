"""Hertzfall's signal processing: arrays in, arrays out, with no I/O, threads or clock."""

from .analyser import SpectrumAnalyser
from .decibels import to_decibels
from .peaks import Peak
from .stft import Stft
from .windows import WINDOWS, make_window

__all__ = ["WINDOWS", "Peak", "SpectrumAnalyser", "Stft", "make_window", "to_decibels"]
