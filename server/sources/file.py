"""A file, standard input or a named pipe as a source, played in real time."""

import itertools

import numpy as np

from ..audio.choose import decode
from ..audio.decoder import BLOCK_VALUES, Block, Blocks, Report
from ..audio.pcm import PcmFormat
from ..audio.reader import Reader, is_pipe
from ..common.errors import UserError
from ..model.formats import SourceOptions
from .base import Sink
from .pacing import PIPED, RECORDED, play_blocks

_STALL_S = 2.0


def raw_format(options: SourceOptions) -> PcmFormat | None:
    if options.raw is None:
        return None
    if options.sample_rate is None or options.channels is None:
        raise UserError("--raw needs --sample-rate and --channels, because bare samples do not state them")
    return PcmFormat(options.raw, options.sample_rate, options.channels)


class FileSource:
    """A mistake in a file is found when this is made; one in a pipe, only when it is read."""

    notice = ""

    def __init__(self, path: str, options: SourceOptions) -> None:
        self._path = path
        self._raw = raw_format(options)
        self.kind = "pipe" if is_pipe(path) else "file"
        self._loop = options.loop and self.kind == "file"
        if self.kind == "file":
            with Reader(path) as reader:
                next(decode(reader, Report(), self._raw))

    def run(self, sink: Sink) -> str:
        report = Report()
        passes = itertools.repeat(None) if self._loop else [None]
        blocks = (block for _ in passes for block in self._one_pass(sink, report))
        play_blocks(blocks, sink, PIPED if self.kind == "pipe" else RECORDED, "")
        return "; ".join(report.warnings)

    def _one_pass(self, sink: Sink, report: Report) -> Blocks:
        def on_idle(idle_s: float) -> bool:
            if idle_s >= _STALL_S:
                sink.wait(f"the pipe has sent nothing for over {_STALL_S:g} s")
            return sink.stopping

        with Reader(self._path, on_idle) as reader:
            blocks = decode(reader, report, self._raw)
            if not self._loop:
                yield from blocks
                return
            first, *others = itertools.islice(blocks, 2)
            # Opening a tiny file for each pass would cost more than playing it.
            times = 1 if others else max(1, BLOCK_VALUES // first.samples.size)
            yield from itertools.chain([Block(first.sample_rate, np.tile(first.samples, (times, 1)))], others, blocks)
