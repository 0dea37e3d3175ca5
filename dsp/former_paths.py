"""The modules that once stood at the top of this package, and can still be imported from there."""

import importlib
import sys

_MOVED = {
    "buffers": "ring tape",
    "core": "arrays compiler decibels faults vector",
    "filters": "convolution fir_design weighting",
    "measure": "bands distortion level_meter pitch scope transfer true_peak",
    "spectrum": "analyser averaging grid history_rows summary",
    "tones": "lobes notes peak_search peaks",
    "transforms": "checks direct engines fourier kernel radix2 sampling stages stft welch windows zoom",
}


def keep_former_paths(package: str) -> None:
    """Make `package.ring` the very module that `package.buffers.ring` is, and so on."""
    for folder, names in _MOVED.items():
        for name in names.split():
            module = sys.modules[f"{package}.{name}"] = importlib.import_module(f"{package}.{folder}.{name}")
            setattr(sys.modules[package], name, module)
