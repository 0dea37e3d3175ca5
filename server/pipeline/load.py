"""How near a worker is to the limit beyond which audio is lost."""

import logging
import math
import time

NEAR_LIMIT, _CLEAR = 0.7, 0.55
_PERIOD_S = 2.0
_LOGGED_EVERY_S = 600.0  # a load that hovers at the limit must not fill the log
_log = logging.getLogger(__name__)


class Load:
    """`share` is the time that the worker takes, with its waits for a processor, over the audio's length.

    `own` is the same for its processor time alone.
    """

    def __init__(self, name: str) -> None:
        self.share = self.own = 0.0
        self.is_near_limit = False
        self._name, self._logged_at = name, -math.inf
        self._busy_s = self._cpu_s = self._audio_s = 0.0

    def add_audio(self, seconds: float) -> None:
        self._audio_s += seconds

    def add_time(self, busy_s: float, cpu_s: float) -> None:
        self._busy_s, self._cpu_s = self._busy_s + busy_s, self._cpu_s + cpu_s
        if not self._audio_s or max(self._busy_s, self._audio_s) < _PERIOD_S:
            return
        before, self.share, self.own = self.share, self._busy_s / self._audio_s, self._cpu_s / self._audio_s
        self._busy_s = self._cpu_s = self._audio_s = 0.0
        if not self.is_near_limit and min(before, self.share) > NEAR_LIMIT:  # one period may be a start or a pause
            self.is_near_limit = True
            if time.monotonic() > self._logged_at + _LOGGED_EVERY_S:
                self._logged_at = time.monotonic()
                _log.warning("Source %r: %s.", self._name, self.warning)
        elif self.share < _CLEAR:
            self.is_near_limit = False

    @property
    def warning(self) -> str:
        if not self.is_near_limit:
            return ""
        return (
            f"the analysis needs over {_CLEAR:.0%} of the time that it has, and at 100% audio is lost; "
            "lower the overlap, the sample rate or the number of channels or sources"
        )
