"""Hertzfall's signal processing: arrays in, arrays out, with no I/O, threads or clock."""

from .core.decibels import to_decibels
from .filters.convolution import FirFilter, circular_convolve, convolve, correlate
from .former_paths import keep_former_paths
from .measure.loudness import LoudnessMeter
from .room.deconvolution import deconvolve
from .room.parameters import room_parameters
from .room.recovery import SweepError, recover_impulse
from .room.sweep import Sweep, sweep_signal
from .spectrum.analyser import SpectrumAnalyser
from .tones.peaks import Peak
from .transforms.direct import dfs, dft, dtft
from .transforms.fourier import FFTPlan, fft, fftfreq, ifft, irfft, rfft, rfftfreq
from .transforms.sampling import alias_frequency, interpolate
from .transforms.stft import Stft
from .transforms.windows import WINDOWS, make_window
from .transforms.zoom import zoom_fft

__all__ = [
    "WINDOWS",
    "FFTPlan",
    "FirFilter",
    "LoudnessMeter",
    "Peak",
    "SpectrumAnalyser",
    "Stft",
    "Sweep",
    "SweepError",
    "alias_frequency",
    "circular_convolve",
    "convolve",
    "correlate",
    "deconvolve",
    "dfs",
    "dft",
    "dtft",
    "fft",
    "fftfreq",
    "ifft",
    "interpolate",
    "irfft",
    "make_window",
    "recover_impulse",
    "rfft",
    "rfftfreq",
    "room_parameters",
    "sweep_signal",
    "to_decibels",
    "zoom_fft",
]

keep_former_paths(__name__)
