"""Runs the search for sounds on a source's samples, live or from a file."""

from hertzfall.dsp.tones.finder import SoundFinder
from hertzfall.dsp.tones.sound import Sound

from ..model.calibration import LevelScale
from ..model.event import SoundEvent
from ..model.sound import sound_fields


class Sounds:
    """The finder works in dBFS, so that its limits mean the same whatever the calibration."""

    def __init__(self, sample_rate: int, scale: LevelScale) -> None:
        self.unit = scale.unit("mix")
        self.offset_db = scale.offset_db("mix") or 0.0
        self.finder = SoundFinder(sample_rate, scale.weights("mix") / 10 ** (self.offset_db / 10))

    def event(self, sound: Sound, source: str, identifier: str, start: float, seen: float) -> SoundEvent:
        figures = sound_fields(sound, self.offset_db, overall=True)
        head = {"id": identifier, "sound_id": identifier, "source": source, "unit": self.unit}
        return SoundEvent(kind="tone", start=start, seen=seen, **head, **figures)
