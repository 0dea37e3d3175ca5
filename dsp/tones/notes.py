"""Note names in equal temperament, with A4 at 440 Hz."""

import math

_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def nearest_note(frequency_hz: float) -> tuple[str, float]:
    """Return the nearest note and how many cents above it the frequency lies."""
    semitones = 69 + 12 * math.log2(frequency_hz / 440)
    number = round(semitones)
    return f"{_NAMES[number % 12]}{number // 12 - 1}", 100 * (semitones - number)
