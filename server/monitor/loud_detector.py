"""The loud events, as a rule reads them."""

from collections.abc import Iterable

from .detector import NOTHING_DB, Reading, RuleInput


class LoudEventDetector:
    """Its value is the event's LAFmax."""

    def read(self, given: RuleInput) -> Iterable[Reading]:
        interval, readings = given.interval, []
        origin, offset_db = interval.block.time - interval.end_s, interval.stream.scale.offset_db("mix") or 0.0
        for loud in given.loud:
            rise_db, span_s = loud.lafmax - loud.background_db, (loud.start_s - origin, loud.end_s - origin)
            remark = (
                "a loud event in the bass" if loud.is_bass else f"a loud event {rise_db:.0f} dB over the background"
            )
            readings.append(Reading(interval.end_s, loud.lafmax - offset_db, None, span_s, remark=remark))
        return readings or [Reading(interval.end_s, NOTHING_DB)]
