"""Samples as the bytes of a file that loses nothing of them."""

import io

import numpy as np
import soundfile

from hertzfall.dsp.core.arrays import Floats

_FLAC_CHANNELS, _FLAC_RATE = 8, 384_000


def encoded(samples: Floats, sample_rate: int, *, may_be_flac: bool = False, **tags: str) -> tuple[bytes, str]:
    """Return them and their extension. Whole numbers of 16 or 24 bits stay so; all else is 32-bit floats in WAV."""
    bits = next((bits for bits in (16, 24) if _fits(samples, bits)), None)
    is_usual = sample_rate <= 65_535 or (sample_rate <= _FLAC_RATE and sample_rate % 10 == 0)
    kind = "flac" if bits and may_be_flac and samples.shape[1] <= _FLAC_CHANNELS and is_usual else "wav"
    subtype, buffer = f"PCM_{bits}" if bits else "FLOAT", io.BytesIO()
    with soundfile.SoundFile(buffer, "w", sample_rate, samples.shape[1], subtype, format=kind) as file:
        for name, text in tags.items():
            setattr(file, name, text)
        file.write((samples * np.float32(2**31)).astype(np.int32) if bits else samples)
    return buffer.getvalue(), kind


def _fits(samples: Floats, bits: int) -> bool:
    scaled = samples * np.float32(2 ** (bits - 1))
    return bool(samples.min() >= -1 and samples.max() < 1 and np.array_equal(scaled, np.rint(scaled)))
