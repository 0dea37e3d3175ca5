"""The spectrum of a whole input, its ends included."""

import numpy as np

from hertzfall.dsp import Peak
from hertzfall.dsp.arrays import Floats
from hertzfall.dsp.grid import Axis, FrequencyGrid
from hertzfall.dsp.stft import MIN_FFT_SIZE
from hertzfall.dsp.summary import Summary

from ..settings import Settings

PICTURE_COLUMNS, PICTURE_CELLS = 1600, 800
_MOST_BATCH_VALUES = 1 << 19
_UNSMOOTHED = {"averaging": "none", "max_hold": False}


class WholeSpectrum:
    """The mean is of whole frames, with a last one that ends on the last sample.

    The picture and the maximum also have frames centred on the first and last samples, where a window would hide a
    click. Those frames reach past the ends, so there the signal is mirrored, which splatters less than cutting it.
    """

    def __init__(self, start: Floats, sample_rate: int, settings: Settings, axis: Axis) -> None:
        """`start` is at least a frame, or else all there is; then frames are made short enough."""
        size = min(settings.fft_size, max(MIN_FFT_SIZE, 1 << len(start).bit_length() - 1))
        self.settings = settings.model_copy(update={"fft_size": size, **_UNSMOOTHED})
        self.grid = FrequencyGrid(sample_rate, size, PICTURE_CELLS, axis=axis)
        self.analyser = analyser = self.settings.analyser(sample_rate, start.shape[1])
        self.summary = Summary(size // 2 + 1, self.grid, PICTURE_COLUMNS)
        self._samples = 0
        self._last = start[:0]
        self._step = max(1, _MOST_BATCH_VALUES // (size * start.shape[1])) * analyser.hop
        if len(start) < size:
            start = np.pad(start, (((size - len(start)) // 2, (size - len(start) + 1) // 2), (0, 0)))
        lead = size // 2 // analyser.hop * analyser.hop
        self.first_centre = size // 2 - lead  # the sample on which the picture's first frame is centred
        self._push(_mirrored(start[:size], (lead, 0))[:-1], to_mean=False)
        self._samples, self._last = size - 1, start[: size - 1]
        self.add(start[size - 1 :])

    def add(self, samples: Floats) -> None:
        size = self.analyser.fft_size
        self._samples += len(samples)
        self._last = samples[-size:] if len(samples) >= size else np.concatenate([self._last, samples])[-size:]
        self._push(samples, to_mean=True)

    def finish(self) -> None:
        analyser, size = self.analyser, self.analyser.fft_size
        has_tail = analyser.samples_wanted < analyser.hop
        self._push(_mirrored(self._last, (0, (size + analyser.hop) // 2))[size:], to_mean=False)
        if has_tail:
            analyser.break_stream()
            self.summary.add_to_mean(analyser.push(self._last)[0])

    def peaks(self, count: int) -> list[Peak]:
        averages = max(1.0, self._samples / self.analyser.fft_size)
        return self.analyser.peak_finder.find(self.summary.mean(), count, averages=averages)

    def _push(self, samples: Floats, to_mean: bool) -> None:
        for start in range(0, len(samples), self._step):
            self.summary.add(self.analyser.push_channels(samples[start : start + self._step])[0], to_mean=to_mean)


def _mirrored(samples: Floats, lengths: tuple[int, int]) -> Floats:
    with np.errstate(all="ignore"):  # the analyser deals with samples that are not finite
        return np.pad(samples, (lengths, (0, 0)), "reflect", reflect_type="odd")
