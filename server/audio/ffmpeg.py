"""MP3, AAC, Ogg, Opus, video, network streams and all else that FFmpeg's libraries know, through av."""

import warnings
from typing import Any

import av
import numpy as np

from hertzfall.dsp.core.arrays import Floats

from ..common.errors import UserError
from ..model.formats import check_format
from .decoder import Block, Blocks, Report
from .reader import Reader

_MOST_BAD_PACKETS = 200  # in a row
_SHORTFALL_S = 0.15  # a codec's padding can make a stated length this much too long
# Tags need not be UTF-8. From 19 on, av tolerates that by itself, and refuses the option.
_ANY_TAGS = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
# One set of options serves every protocol, and av 19 warns of those that the protocol at hand has no use for.
warnings.filterwarnings("ignore", "The demuxer did not use these options")


def open_input(target: Reader | str, options: dict[str, str], timeout_s: float | None = None) -> Any:
    arguments: dict[str, Any] = {"container_options": options, "timeout": timeout_s, **_ANY_TAGS}
    return av.open(target, "r", **arguments)


def open_container(reader: Reader) -> Any:
    """The reader has no name, so only the content counts. A playlist may not open what it lists."""
    try:
        return open_input(reader, {"protocol_whitelist": "none"})
    except (av.FFmpegError, EOFError):
        raise UserError("it is not audio in any known format, or its header is damaged or cut off") from None


def read_container(container: Any, report: Report) -> Blocks:
    """Yield the main audio stream. A failure to read, as opposed to a bad packet, is raised as FFmpegError."""
    with container:
        stream = container.streams.best("audio") or next(iter(container.streams.audio), None)
        if stream is None:
            raise UserError(f"it has no sound (it is {container.format.long_name})")
        if stream.codec_context is None:
            raise UserError("its sound is in a codec that is not known")
        if stream.duration:
            report.expected_s = float(stream.duration * stream.time_base)
        # An MP4 states its true length, and its last packet is padded beyond that.
        trim_at_s = report.expected_s if container.format.name.startswith("mov") and stream.frames else None
        held_s, bad = 0.0, 0
        for packet in container.demux(stream):
            try:
                frames, bad = packet.decode(), 0
            except av.FFmpegError:
                frames, bad = [], bad + 1
                report.warn("the input is damaged or cut off: a part of it could not be decoded")
                if bad > _MOST_BAD_PACKETS:
                    break
            for frame in frames:
                check_format(frame.sample_rate, frame.layout.nb_channels)
                samples = _samples(frame)
                if trim_at_s is not None and (room := round((trim_at_s - held_s) * frame.sample_rate)) > 0:
                    samples = samples[:room]
                held_s += len(samples) / frame.sample_rate
                if len(samples):
                    yield Block(frame.sample_rate, samples)
        if report.expected_s and held_s < report.expected_s - _SHORTFALL_S and _states_length(container):
            report.cut_off(held_s)


def _states_length(container: Any) -> bool:
    """Bare streams have their length guessed from the bit rate. An MP3 states it only with a Xing header."""
    name = container.format.name
    return name.startswith(("mov", "flac", "wav")) or (name == "mp3" and bool(container.start_time))


def _samples(frame: Any) -> Floats:
    dtype = np.dtype(
        {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}[frame.format.name.rstrip("p")]
    )
    count = frame.samples * (1 if frame.format.is_planar else frame.layout.nb_channels)
    planes = [np.frombuffer(plane, dtype, count) for plane in frame.planes]
    samples = np.stack(planes, axis=1).reshape(frame.samples, frame.layout.nb_channels).astype(np.float32, copy=False)
    if dtype.kind != "f":
        middle = np.float32(128 if dtype.kind == "u" else 0)
        samples = (samples - middle) * np.float32(2.0 ** (1 - 8 * dtype.itemsize))
    return samples
