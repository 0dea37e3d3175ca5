"""What loud events add to a live source's processor time. It fails if that is over the limit."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.supervision import Faults
from hertzfall.server.common.wall_clock import WallClock
from hertzfall.server.history.store import Store
from hertzfall.server.model.calibration import Corrections
from hertzfall.server.model.settings import Settings, Setup
from hertzfall.server.monitor.baselines import Baselines, baseline_file
from hertzfall.server.monitor.event_log import EventLog
from hertzfall.server.monitor.live import LiveMonitor
from hertzfall.server.pipeline.checks import Health, InputChecks
from hertzfall.server.pipeline.display import Display
from hertzfall.server.pipeline.processor import Processor
from hertzfall.server.pipeline.reblocker import Reblocker
from tests.support import scenes

from .common import table

RATE, SECONDS, ROUNDS = 48_000, 120, 7
MAX_RATIO = 1.05


class History:
    """In place of the service's writer, whose thread would not be timed."""

    is_on, path = True, None

    def __init__(self, path: Path) -> None:
        self.clock, self.store, self._rows, self._events = WallClock(), Store(path), [], []

    def add_rows(self, source: str, rows: list) -> None:
        self._rows += [(source, row) for row in rows]

    def add_event(self, event: object) -> None:
        self._events.append(event)

    def add_usual(self, source: str, sample: object) -> None:
        """One a minute costs nothing."""

    def write(self) -> None:
        self.store.write(self._rows, self._events)
        self._rows, self._events = [], []


class Source:
    """A source's processor with its live outputs and its history. Capture and decoding are left out."""

    def __init__(self, folder: DataFolder, finds_loud: bool) -> None:
        faults = Faults("s")
        self.history = history = History(folder.path / f"{finds_loud}.sqlite")
        self.events, self.spent_s = EventLog(history), 0.0
        monitor = LiveMonitor("s", faults, Baselines("s", baseline_file(folder), history), self.events, history)
        if not finds_loud:
            monitor.loud.process = lambda *_: None
        reblocker = Reblocker(monitor)
        self._processor = Processor(RATE, [1], InputChecks(RATE, 1, Health()), [reblocker, Display(reblocker)])
        self._processor.configure(Setup(Settings(), Corrections()))

    def play(self, block: Floats, end_s: float) -> None:
        began = time.thread_time()
        self._processor.process(block, end_s)
        if end_s % 1 == 0:
            self.history.write()
        self.spent_s += time.thread_time() - began


def one_round(audio: Floats, count: int) -> tuple[float, float]:
    """The two take turns at each quarter second, so a change in the machine's mood hits both alike."""
    with tempfile.TemporaryDirectory() as path:
        with_loud, without = (Source(DataFolder(Path(path)), finds_loud) for finds_loud in (True, False))
        for index, block in enumerate(np.split(audio, 4 * SECONDS)):
            for source in (with_loud, without) if index // 4 % 2 else (without, with_loud):
                source.play(block.copy(), (index + 1) / 4)
        for source in (with_loud, without):
            source.history.store.close()
    assert [len(each.events.find("s", 0, SECONDS, "loud", 99)) for each in (with_loud, without)] == [count, 0]
    return with_loud.spent_s / without.spent_s, 100 * with_loud.spent_s / SECONDS


if __name__ == "__main__":
    random, t = np.random.default_rng(1), scenes.times(SECONDS)
    rooms = {
        "A quiet room": (0, 0),
        "A bang every 10 s": (0.1 * np.sin(4000 * t) * np.exp(-((t + 5) % 10) / 0.08) * (t > 1), 12),
        "Music, as one long event": (scenes.music(random, SECONDS) * (t > 20), 1),
    }
    rows = []
    for name, (room, count) in rooms.items():
        audio = (room + scenes.quiet_room(random, SECONDS)).astype(np.float32)[:, None]
        ratio, share = np.median([one_round(audio, count) for _ in range(ROUNDS)], axis=0).tolist()
        rows.append([name, share, f"{ratio:.3f}"])
    table(["", "% of a core", "÷ the same without loud events"], rows)
    if any(float(row[2]) > MAX_RATIO for row in rows):
        sys.exit(f"Loud events add more than {MAX_RATIO - 1:.0%}.")
