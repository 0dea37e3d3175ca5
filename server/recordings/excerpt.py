"""A span of a recording as a WAV file, made piece by piece."""

import math
import struct
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.filters.butterworth import BandFilter
from hertzfall.dsp.filters.listening import Agc

from ..common.errors import UserError
from ..listening.playback import MAX_PLAYED_RATE, RUN_IN_S, Tuning
from .span import Audio, Span

MAX_WAV_BYTES = 4_000_000_000  # its header can state no more than 2³²
_AGC_S = 0.05
_PCM, _FLOAT = 1, 3


class ExcerptQuery(Span, Tuning):
    playable: bool = Field(False, description="Reduce it to 16 bits, two channels and 48 kHz, as any browser plays.")


class Excerpt:
    """Unfiltered, it has exactly the recording's samples: in 16 bits if those were, and else as 32-bit floats."""

    def __init__(self, audio: Audio, query: ExcerptQuery) -> None:
        extent = audio.samples.extent
        self._samples, self._query, self._span = audio.samples, query, query.sample_range(audio)
        self._max_channels = 2 if query.playable else extent.channels
        channels = extent.channels if query.channel == "mix" and extent.channels <= self._max_channels else 1
        self._tuner = query.tuner(extent.sample_rate, extent.channels, channels)
        self._step = math.ceil(extent.sample_rate / MAX_PLAYED_RATE) if query.playable else 1
        rate = extent.sample_rate / self._step
        self._anti_alias = BandFilter(extent.sample_rate, None, 0.38 * rate if self._step > 1 else None, channels)
        self._agc, self._agc_samples = Agc(rate), round(_AGC_S * rate)
        is_filtered = query.fmin > 0 or query.fmax < extent.sample_rate / 2 or query.shift or query.even
        self._is_16_bit = query.playable or (extent.is_16_bit and not is_filtered)
        stride = channels * (2 if self._is_16_bit else 4)
        data_bytes = math.ceil(len(self._span) / self._step) * stride
        if data_bytes > MAX_WAV_BYTES:
            max_s = MAX_WAV_BYTES / stride / rate
            raise UserError(
                f"a WAV file holds up to {max_s:.0f} s of this recording; choose a shorter span", "too-large"
            )
        tag, bits = (_PCM, 16) if self._is_16_bit else (_FLOAT, 32)
        layout = struct.pack("<HHIIHH", tag, channels, round(rate), round(rate) * stride, stride, bits)
        self._header = struct.pack(
            "<4sI8sI16s4sI", b"RIFF", 36 + data_bytes, b"WAVEfmt ", 16, layout, b"data", data_bytes
        )
        self.size_bytes = len(self._header) + data_bytes

    def __iter__(self) -> Iterator[bytes]:
        yield self._header
        first, stop, done = self._span.start, self._span.stop, 0
        run_in = round(RUN_IN_S * self._samples.extent.sample_rate)
        for block in self._samples.blocks(max(0, first - run_in), first):
            self._filtered(self._query.chosen(block, self._max_channels))
        for block in self._samples.blocks(first, stop):
            samples = self._filtered(self._query.chosen(block, self._max_channels))[-done % self._step :: self._step]
            done += len(block)
            if self._query.even and len(samples):
                pieces = np.split(samples, range(self._agc_samples, len(samples), self._agc_samples))
                samples = np.concatenate([self._agc.process(piece) for piece in pieces])
            if self._is_16_bit:
                yield np.rint(samples * 32_768).clip(-32_768, 32_767).astype("<i2").tobytes()
            else:
                yield samples.astype("<f4").tobytes()

    def _filtered(self, samples: Doubles) -> Doubles:
        return self._anti_alias.process(self._tuner.process(samples))
