"""Keeps a night of rain or traffic readable: of too many loud events, only the loudest stay."""

from typing import NamedTuple

from ..model.event import LoudEvent

MAX_AN_HOUR = 60
LONG_S = 60.0  # an event that lasts so long outranks every shorter one. Fewer than the cap fit into an hour.


def rank(event: LoudEvent) -> tuple[bool, float]:
    """Of two events, the one with the lower rank is dropped first."""
    return event.seen - event.start >= LONG_S, event.lafmax


class Displacement(NamedTuple):
    dropped: LoudEvent
    counter: LoudEvent  # one that stays, with its `dropped` brought up to date


class LoudCap:
    """The sum of `dropped` over the events that stay is always the number that went."""

    def __init__(self, most: int) -> None:
        self.kept: list[LoudEvent] = []  # oldest first
        self._most = most

    def add(self, event: LoudEvent) -> Displacement | None:
        """Take one that has ended. If that makes too many, one goes, which may be this one."""
        self.kept.append(event)
        if len(self.kept) <= self._most:
            return None
        dropped = self.kept.pop(min(reversed(range(len(self.kept))), key=lambda index: rank(self.kept[index])))
        latest = self.kept[-1]
        self.kept[-1] = latest.model_copy(update={"dropped": latest.dropped + dropped.dropped + 1})
        return Displacement(dropped, self.kept[-1])
