"""Baselines: a source's usual level in each third-octave, learnt from its last seconds and kept on disk."""

import math
import threading
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.measure.bands import Bands

from ..common.errors import UserError
from ..common.json_file import JsonFile
from ..pipeline.layout import Layout
from .recorder import Second

MAX_BASELINES = 100
BASELINE_S = 10

Baseline = Mapping[str, float]  # dB in each third-octave, by its nominal frequency
BaselineFile = JsonFile[dict[str, dict[str, float]]]


def baseline_file(folder: Path) -> BaselineFile:
    return JsonFile(folder / "baselines.json", dict[str, dict[str, float]])


class Thirds:
    """The third-octaves that frames of this size can tell apart."""

    def __init__(self, layout: Layout, fmin: float = 0, fmax: float = math.inf) -> None:
        bands = Bands(layout.sample_rate, 3)
        wide = np.diff(bands.edges_hz) >= layout.noise_bandwidth_hz
        (chosen,) = np.nonzero(wide & (bands.edges_hz[1:] > fmin) & (bands.edges_hz[:-1] < fmax))
        if not chosen.size:
            raise UserError("no third-octave in this range is as wide as a bin; raise fft_size")
        self.names = [f"{bands.nominal_hz[i]:g}" for i in chosen]
        self.power = layout.band_power(bands.edges_hz[chosen[0] : chosen[-1] + 2]).of


class Baselines:
    """One source's. The worker calls `add_second`; `saved` is replaced whole."""

    def __init__(self, source: str, file: BaselineFile) -> None:
        self.saved: Mapping[str, Baseline] = file.load().get(source, {})
        self._source, self._file = source, file
        self._seconds: deque[Second] = deque(maxlen=BASELINE_S)
        self._saving = threading.Lock()

    def add_second(self, second: Second) -> None:
        self._seconds.append(second)

    def save(self, name: str) -> Baseline:
        """Keep the last ten seconds under a name. This writes to the disk."""
        with self._saving:
            baselines = {key: dict(value) for key, value in {**self.saved, name: self._recent()}.items()}
            if len(baselines) > MAX_BASELINES:
                raise UserError(f"a source may have at most {MAX_BASELINES} baselines; save over one of them")
            self._file.save(self._source, baselines)
            self.saved = baselines
        return baselines[name]

    def _recent(self) -> Baseline:
        held = list(self._seconds)
        seconds = [second for second in held if second.layout is held[-1].layout]
        if len(seconds) < 2:
            raise UserError("a baseline needs two seconds of audio with the present settings")
        thirds = Thirds(seconds[0].layout)
        power = thirds.power(np.stack([second.mean for second in seconds]))
        levels_db = to_decibels(np.average(power, axis=0, weights=[second.frames for second in seconds]))
        return {name: round(level_db, 2) for name, level_db in zip(thirds.names, levels_db.tolist(), strict=True)}
