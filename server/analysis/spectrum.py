"""The spectrum of a whole input, its ends included."""

import queue
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from hertzfall.dsp import Peak, SpectrumAnalyser
from hertzfall.dsp.buffers.frame_cutter import FrameCutter
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.spectrum.grid import Axis, FrequencyGrid
from hertzfall.dsp.spectrum.summary import Summary
from hertzfall.dsp.transforms.stft import MIN_FFT_SIZE

from ..common.machine import core_count
from ..model.calibration import LevelScale
from ..model.settings import Settings

PICTURE_COLUMNS, PICTURE_CELLS = 1600, 800
_MAX_BATCH_VALUES = 1 << 19
_MAX_THREADS = 2  # more would only wait for the interpreter
_UNSMOOTHED = {"averaging": "none", "max_hold": False}


class FileSpectrum:
    """The mean is of whole frames, with a last one that ends on the last sample.

    The picture and the maximum also have frames centred on the first and last samples, where a window would hide a
    click. Those frames reach past the ends, so there the signal is mirrored, which splatters less than cutting it.
    """

    def __init__(
        self,
        start: Floats,
        sample_rate: int,
        settings: Settings,
        scale: LevelScale,
        axis: Axis,
        sure_samples: int,
        has_picture: bool,
    ) -> None:
        """`start` is at least a frame, or else all there is; then frames are made short enough."""
        size = min(settings.fft_size, max(MIN_FFT_SIZE, 1 << len(start).bit_length() - 1))
        self.settings = settings.model_copy(update={"fft_size": size, **_UNSMOOTHED})
        self.grid = FrequencyGrid(sample_rate, self.settings.points, PICTURE_CELLS, axis=axis)
        self.analyser = self.settings.analyser(sample_rate, scale)
        self.level_unit = scale.unit("mix")
        hop = self.analyser.hop
        columns = PICTURE_COLUMNS if has_picture else 1
        self.summary = Summary(self.settings.points // 2 + 1, self.grid, columns, sure_samples // hop)
        self._frames_at_once = max(1, _MAX_BATCH_VALUES // (self.settings.points * start.shape[1]))
        threads = min(_MAX_THREADS, core_count()) if self._frames_at_once > 1 else 1
        self._idle: queue.SimpleQueue[SpectrumAnalyser] = queue.SimpleQueue()
        for analyser in (
            self.analyser,
            *(self.settings.analyser(sample_rate, scale) for _ in range(1, threads)),
        ):
            self._idle.put(analyser)
        self._pool = ThreadPoolExecutor(threads)
        self._jobs: deque[tuple[Future[Floats], bool]] = deque()
        if len(start) < size:
            start = np.pad(start, (((size - len(start)) // 2, (size - len(start) + 1) // 2), (0, 0)))
        lead = size // 2 // hop * hop
        self.first_centre = size // 2 - lead  # the sample on which the picture's first frame is centred
        self._cutter = FrameCutter(size, hop, start.shape[1])
        self._push(_mirrored(start[:size], (lead, 0))[:-1], to_mean=False)
        self._samples, self._last = size - 1, start[: size - 1]
        self.add(start[size - 1 :])

    def add(self, samples: Floats) -> None:
        size = self.analyser.fft_size
        self._samples += len(samples)
        self._last = samples[-size:] if len(samples) >= size else np.concatenate([self._last, samples])[-size:]
        self._push(samples, to_mean=True)

    def finish(self) -> None:
        size, hop = self.analyser.fft_size, self.analyser.hop
        has_tail = self._cutter.samples_wanted < hop
        self._push(_mirrored(self._last, (0, (size + hop) // 2))[size:], to_mean=False)
        self._collect(0)
        self._pool.shutdown()
        if has_tail:
            self.summary.add_to_mean(self._transform(self._last.T.copy())[0])

    def peaks(self, count: int) -> list[Peak]:
        averages = max(1.0, self._samples / self.analyser.fft_size)
        return self.analyser.peak_finder.find(self.summary.mean(), count, averages=averages)

    def _push(self, samples: Floats, to_mean: bool) -> None:
        """Frames do not depend on each other, so runs of them go to several threads."""
        step = self._frames_at_once * self.analyser.hop
        for start in range(0, len(samples), step):
            frames, signals = self._cutter.cut(samples[start : start + step])
            if frames:
                self._jobs.append((self._pool.submit(self._transform, signals.copy()), to_mean))
                self._collect(2 * _MAX_THREADS)

    def _transform(self, signals: Floats) -> Floats:
        """Return the mix's frames of (channels, samples)."""
        analyser = self._idle.get()
        try:
            mix: Floats = analyser.spectra_of(signals)[0]
            return mix
        finally:
            self._idle.put(analyser)

    def _collect(self, max_waiting: int) -> None:
        while len(self._jobs) > max_waiting:
            job, to_mean = self._jobs.popleft()
            self.summary.add(job.result(), to_mean=to_mean)


def _mirrored(samples: Floats, lengths: tuple[int, int]) -> Floats:
    with np.errstate(all="ignore"):  # the analyser deals with samples that are not finite
        return np.pad(samples, (lengths, (0, 0)), "reflect", reflect_type="odd")
