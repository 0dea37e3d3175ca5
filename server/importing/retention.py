"""Foresees what the history's limits will do to an import."""

import math
from collections.abc import Sequence

from ..common.spans import TimeSpan
from ..config import Config
from ..history.import_store import ImportStore
from ..history.pruning import room_for_pages

BYTES_A_SECOND = 3900  # of noise, which compresses worst
_DAY_S = 86_400


class Retention:
    """A limit that is not given is the one that the service last ran with, or else the default."""

    def __init__(self, config: Config, store: ImportStore, now: float) -> None:
        self._store, self._now, self._days, self._max_bytes = store, now, config.history_days, config.history_mb * 1e6
        self._service_expired_before = 0.0
        if (last := store.limits()) is not None:
            self._days = self._days if "history_days" in config.model_fields_set else last.days
            self._max_bytes = self._max_bytes if "history_mb" in config.model_fields_set else last.max_bytes
            self._service_expired_before = last.expired_before if last.days == self._days else 0.0

    def expired_before(self, added: Sequence[TimeSpan]) -> float:
        """Return the time before which the service will delete at once, when these spans have been added."""
        span_s = self._days * _DAY_S
        return max(self._service_expired_before, min(self._now - span_s, self._store.start_of_last(span_s, added)))

    def expiry_text(self, start: float) -> str:
        return f"older than history_days ({self._days:g}), so the service would delete it at once; {self._keep(start)}"

    def age_warning(self, start: float) -> str:
        """Return nothing unless audio from then on is already too old by the clock."""
        if start >= self._now - self._days * _DAY_S:
            return ""
        return (
            f"this audio is older than history_days ({self._days:g}): it will be deleted once the service has run for"
            f" that many days on end, or the history holds that much newer audio; {self._keep(start)}"
        )

    def size_warning(self, added_s: float) -> str:
        """Return nothing if so much audio fits."""
        added_bytes = added_s * BYTES_A_SECOND
        total_bytes = self._store.size_bytes() + added_bytes
        if added_s <= 0 or total_bytes <= 0.97 * room_for_pages(int(self._max_bytes)):
            return ""
        return (
            f"this adds up to {added_bytes / 1e6:.1f} MB, which takes the history past history_mb"
            f" ({self._max_bytes / 1e6:g}): the service will delete the oldest of the finest rows, of any source, and"
            f" leave coarser ones; to keep them all, run it with --history-mb {math.ceil(1.25 * total_bytes / 1e6)}"
        )

    def _keep(self, start: float) -> str:
        days = math.ceil((self._now - start) / _DAY_S + self._days)
        return f"to keep it, run the service with --history-days {days}"
