"""The formats in which audio may come, and their limits."""

from typing import NamedTuple

from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS

from ..common.errors import UserError, nearest, shown

MIN_SAMPLE_RATE = 1_000
MAX_SAMPLE_RATE = 768_000
MAX_TRACKS = 1000
_WIDE = ("s16", "s24", "s32", "s64", "f32", "f64")
ENCODINGS = ("u8", "s8", "alaw", "mulaw", *(kind + order for kind in _WIDE for order in ("le", "be")))


class SourceOptions(NamedTuple):
    """What the user asked of every source that can comply."""

    sample_rate: int | None = None
    channels: int | None = None
    raw: str | None = None
    loop: bool = False
    track: int | None = None  # from 1


def check_format(sample_rate: float, channels: int) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise UserError(
            f"a sample rate of {sample_rate:.0f} Hz is outside the limits of {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}"
        )
    if not 1 <= channels <= MAX_CHANNELS:
        raise UserError(f"{channels} channels is outside the limits of 1 to {MAX_CHANNELS}")


def encoding_name(name: str) -> str:
    plain = name.lower().replace("_", "")
    if name.upper().startswith("S24_") and "3" not in name:  # to arecord, that is 24 bits padded to 32
        raise ValueError(f"{shown(name)} is ambiguous: record with S24_3LE or S32_LE, and give s24le or s32le")
    if plain not in ENCODINGS:
        raise ValueError(f"unknown encoding {shown(name)}; did you mean {nearest(plain, ENCODINGS)!r}?")
    return plain
