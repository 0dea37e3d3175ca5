"""How many samples a worker waits for. A wake costs more than a frame does, so it wakes as seldom as it may."""

import random

from .capture import Segment

UNWATCHED_S = 0.25
_MIN_WAKES_PER_S = 20  # for a viewer's level meter, however long a frame is


class Pace:
    def __init__(self) -> None:
        self._phase = random.random()  # so that many sources do not all wake at once

    def of_frames(self, segment: Segment, samples_wanted: int, hop: int, max_delay_s: float) -> tuple[int, int]:
        """While someone watches or listens: return the samples until the next wake, and between those after it.

        A frame waits for those that end within `max_delay_s` of it.
        """
        delay = int(max_delay_s * segment.sample_rate)
        later, longest = delay - delay % hop, delay + segment.sample_rate // _MIN_WAKES_PER_S
        return min(samples_wanted + later, longest), min(hop + later, longest)

    def of_batches(self, segment: Segment) -> tuple[int, int]:
        """The same while nobody does."""
        every = min(round(UNWATCHED_S * segment.sample_rate), segment.ring.capacity // 4)
        return every - (segment.ring.consumed + round(self._phase * every)) % every, every
