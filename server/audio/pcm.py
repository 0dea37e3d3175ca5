"""Plain samples in any of their encodings, named as ffmpeg names them."""

from typing import NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Floats

from ..common.errors import UserError
from ..model.formats import SourceOptions
from .decoder import Block, Blocks, clip_level
from .reader import Reader


class PcmFormat(NamedTuple):
    encoding: str
    sample_rate: int
    channels: int

    @property
    def sample_bytes(self) -> int:
        return int(self.encoding[1:3]) // 8 if self.encoding.endswith("e") else 1

    @property
    def stride(self) -> int:
        """The bytes in one sample of every channel."""
        return self.sample_bytes * self.channels


def raw_format(options: SourceOptions) -> PcmFormat | None:
    if options.raw is None:
        return None
    if options.sample_rate is None or options.channels is None:
        raise UserError("--raw needs --sample-rate and --channels, because bare samples do not state them")
    return PcmFormat(options.raw, options.sample_rate, options.channels)


def skip_pcm(reader: Reader, audio_format: PcmFormat, skip_s: float, max_bytes: int | None = None) -> int:
    """Seek forward, but leave at least one sample. Return the samples passed over, which in a pipe are none."""
    if reader.size is None or not skip_s:
        return 0
    held_bytes = min(reader.size - reader.position, reader.size if max_bytes is None else max_bytes)
    count = int(max(0, min(skip_s * audio_format.sample_rate, held_bytes // audio_format.stride - 1)))
    return count if reader.seek(reader.position + count * audio_format.stride) >= 0 else 0


def read_pcm(reader: Reader, audio_format: PcmFormat, max_bytes: int | None = None) -> Blocks:
    """Yield whole samples as they come."""
    total, rest = 0, b""
    size = reader.block_values // audio_format.channels * audio_format.stride
    while max_bytes is None or total < max_bytes:
        data = reader.read(size if max_bytes is None else min(size, max_bytes - total))
        if not data:
            break
        total += len(data)
        data = rest + data
        whole = len(data) - len(data) % audio_format.stride
        rest = data[whole:]
        if whole:
            yield Block(
                audio_format.sample_rate, decode_pcm(data[:whole], audio_format), clip_level(audio_format.encoding)
            )


def decode_pcm(data: bytes, audio_format: PcmFormat) -> Floats:
    """Return (samples, channels)."""
    return _decode(data, audio_format).reshape(-1, audio_format.channels)


def _decode(data: bytes, audio_format: PcmFormat) -> Floats:
    if audio_format.sample_bytes == 1:
        return _byte_values(audio_format.encoding)[np.frombuffer(data, np.uint8)]
    order, width = "<" if audio_format.encoding.endswith("le") else ">", audio_format.sample_bytes
    if audio_format.encoding.startswith("f"):
        with np.errstate(over="ignore", invalid="ignore"):
            return np.frombuffer(data, f"{order}f{width}").astype(np.float32)
    if width == 3:  # read each with one stray byte at its low end, and clear that
        padded = b"\0" + data if order == "<" else data + b"\0"
        integers, width = np.ndarray(len(data) // 3, f"{order}i4", padded, 0, (3,)) & -256, 4
    else:
        integers = np.frombuffer(data, f"{order}i{width}")
    samples: Floats = integers.astype(np.float32)
    samples *= np.float32(2.0 ** (1 - 8 * width))
    return samples


def _byte_values(encoding: str) -> Floats:
    """Return what each byte stands for. A-law and µ-law (G.711) are a sign, an exponent and four bits."""
    codes = np.arange(256)
    if encoding in ("u8", "s8"):
        return (((codes if encoding == "u8" else codes ^ 128) - 128) / 128).astype(np.float32)
    bits = codes ^ (0x55 if encoding == "alaw" else 0x7F)
    exponent, mantissa = bits >> 4 & 7, bits & 15
    if encoding == "alaw":
        size = np.where(exponent, (2 * mantissa + 33) << exponent + 2, (2 * mantissa + 1) << 3)
    else:
        size = ((2 * mantissa + 33) << exponent + 2) - 132
    return np.asarray(np.where(bits & 128, size, -size) / 32768, np.float32)
