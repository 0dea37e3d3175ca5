"""Opens what `analyse` is given: a file, a pipe or an address, for all or a part of its length."""

import contextlib
import itertools
import time
from collections.abc import Iterator

from ..audio.address import Address, is_address
from ..audio.choose import decode
from ..audio.decoder import Block, Report
from ..audio.file_reader import STDIN, FileReader
from ..audio.start_time import StartTime, start_time
from ..common.errors import UserError, printable, without_secrets
from ..common.paths import user_path
from ..model.formats import SourceOptions

LIVE_S = 30.0  # how long a stream that would never end is listened to
_MAX_BURST_S = 60.0


def input_name(text: str) -> str:
    if is_address(text):
        with contextlib.suppress(UserError):
            return Address(text).shown
    return "standard input" if text == STDIN else without_secrets(printable(text))


def input_start(text: str) -> StartTime | None:
    with contextlib.suppress(UserError):
        return None if text == STDIN or is_address(text) else start_time(user_path(text))
    return None


@contextlib.contextmanager
def opened(
    text: str, report: Report, options: SourceOptions, duration_s: float | None, start_s: float = 0.0
) -> Iterator[Iterator[Block]]:
    with contextlib.ExitStack() as stack:
        if is_address(text):
            from ..audio.network import open_stream

            blocks, is_recording, _ = open_stream(Address(text), report, options, stack)
        else:
            blocks, is_recording = decode(stack.enter_context(FileReader(text)), report, options, start_s), True
        stack.callback(blocks.close)
        chosen = part(blocks, report, start_s, duration_s)
        yield chosen if is_recording or duration_s is not None else _unless_endless(chosen, report)


def part(blocks: Iterator[Block], report: Report, start_s: float, duration_s: float | None) -> Iterator[Block]:
    """Read up to `start_s` at once, and return the blocks from there on."""
    blocks = _after(blocks, start_s, report) if start_s else blocks
    return blocks if duration_s is None else _first(blocks, duration_s, report)


def _after(blocks: Iterator[Block], start_s: float, report: Report) -> Iterator[Block]:
    dropped_s = 0.0
    for block in blocks:
        early = max(0, round((start_s - report.skipped_s - dropped_s) * block.sample_rate))
        if early < len(block.samples):
            report.sure_s = max(0.0, report.sure_s - start_s)
            return itertools.chain([block._replace(samples=block.samples[early:])], blocks)
        dropped_s += block.duration_s
    raise UserError(f"it ends at {report.skipped_s + dropped_s:.8g} s, so nothing follows --start {start_s:.8g}")


def _first(blocks: Iterator[Block], duration_s: float, report: Report) -> Iterator[Block]:
    count = 0
    for block in blocks:
        report.sure_s = min(report.sure_s, duration_s)
        room = max(1, round(duration_s * block.sample_rate) - count)
        yield block._replace(samples=block.samples[:room])
        if len(block.samples) >= room:
            return
        count += len(block.samples)


def _unless_endless(blocks: Iterator[Block], report: Report) -> Iterator[Block]:
    """A recording need not state its length, but it comes faster than it plays."""
    started, held_s = time.monotonic(), 0.0
    for block in blocks:
        yield block
        held_s, waited_s = held_s + block.duration_s, time.monotonic() - started
        if waited_s > LIVE_S and held_s < 1.5 * waited_s + _MAX_BURST_S:
            report.warn(f"it seems to be live, so {held_s:.0f} s of it was analysed; --duration sets how much")
            return
