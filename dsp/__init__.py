"""Hertzfall's signal processing: arrays in, arrays out, with no I/O, threads or clock."""

from .analyser import SpectrumAnalyser
from .convolution import FirFilter, circular_convolve, convolve, correlate
from .decibels import to_decibels
from .direct import dfs, dft, dtft
from .fourier import FFTPlan, fft, fftfreq, ifft, irfft, rfft, rfftfreq
from .peaks import Peak
from .sampling import alias_frequency, interpolate
from .stft import Stft
from .windows import WINDOWS, make_window
from .zoom import zoom_fft

__all__ = [
    "WINDOWS",
    "FFTPlan",
    "FirFilter",
    "Peak",
    "SpectrumAnalyser",
    "Stft",
    "alias_frequency",
    "circular_convolve",
    "convolve",
    "correlate",
    "dfs",
    "dft",
    "dtft",
    "fft",
    "fftfreq",
    "ifft",
    "interpolate",
    "irfft",
    "make_window",
    "rfft",
    "rfftfreq",
    "to_decibels",
    "zoom_fft",
]
