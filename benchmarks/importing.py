"""`hertzfall import` on a short file and a long one, beside `hertzfall analyse`, and a second import of each."""

import tempfile
import time
from pathlib import Path

from .analyse import measure
from .common import HERTZFALL, table
from .scene import write_wav


def compare(folder: str, minutes: int) -> list[object]:
    """The times are of the processor, which other work on the machine disturbs least."""
    wav, start = Path(folder) / "in.wav", int(time.time()) - 86_400
    with wav.open("wb") as file:
        write_wav(file, 60 * minutes)
    command = [*HERTZFALL, "import", str(wav), "--source", "s", "--at", str(start), "--data-dir", f"{folder}/{minutes}"]
    (_, first_s, mb), (_, again_s, _) = measure(command), measure(command)
    peer_s = measure([*HERTZFALL, "analyse", str(wav)])[1]
    return [minutes, 60 * minutes / first_s, first_s / peer_s, mb, again_s]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        headings = ["Minutes", "× real time", "Time ÷ that of analyse", "MB", "Seconds when already imported"]
        table(headings, (compare(scratch, minutes) for minutes in (10, 120)))
