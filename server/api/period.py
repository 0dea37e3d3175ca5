"""A span of time in a query."""

import datetime
import time
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ..common.errors import UserError
from ..model.selection import Selection

_LAST_TIME = 1e11


def _unix_time(value: Any) -> Any:
    try:
        return value if value is None else float(value)
    except ValueError:
        try:
            return datetime.datetime.fromisoformat(value).timestamp()
        except (ValueError, OverflowError, OSError):
            raise ValueError("should be Unix seconds, negative seconds before now, or like 2026-01-31T03:00") from None


Time = Annotated[float | None, Field(ge=-_LAST_TIME, le=_LAST_TIME), BeforeValidator(_unix_time)]


class Period(Selection):
    start: Time = Field(None, description="Unix seconds, negative seconds before now, or ISO 8601.")
    end: Time = Field(None, description="The same. The default is now.")

    def bounds(self, usual_s: float) -> tuple[float, float]:
        now = time.time()
        end = self.end or 0.0
        if end <= 0:
            end += now
        start = end - usual_s if self.start is None else self.start
        if self.start is not None and start < 0:
            start += now
        if end - start < 0.001:
            raise UserError(f"start ({start:.3f}) must be before end ({end:.3f})")
        return start, end
