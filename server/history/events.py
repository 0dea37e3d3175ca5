"""An event as a row of the table `events`."""

import json

from ..model.event import Event


def event_values(event: Event) -> tuple[str, str, float, float, bool, str]:
    seen = event.end or event.seen
    return event.id, event.source, event.start, seen, event.end is None, json.dumps(event.model_dump())
