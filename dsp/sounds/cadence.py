"""The patterns that alarms are known by."""

from .sound import Pattern

MONOXIDE_PAUSE_S = 5.0
_PACE = 0.27  # real alarms run 20% off their standard


def _is_about(seconds: float, standard_s: float) -> bool:
    return abs(seconds / standard_s - 1) < _PACE


def is_temporal_three(pattern: Pattern) -> bool:
    """A smoke alarm (ISO 8201): three beeps of half a second, a second apart, and the place of a fourth left silent."""
    step_s = pattern.on_s + pattern.off_s
    is_group = pattern.beeps == 3 and _is_about(step_s, 1.0) and pattern.on_s > step_s / 3
    return is_group and 3.4 < pattern.period_s / step_s < 4.8


def is_temporal_four(pattern: Pattern) -> bool:
    """A carbon-monoxide alarm: four beeps a fifth of a second apart, and a pause of 5 s or, on batteries, a minute."""
    is_group = pattern.beeps == 4 and _is_about(pattern.on_s + pattern.off_s, 0.2)
    return is_group and pattern.period_s > (1 - _PACE) * MONOXIDE_PAUSE_S


def is_standard(pattern: Pattern) -> bool:
    return is_temporal_three(pattern) or is_temporal_four(pattern)


def is_chirp(pattern: Pattern) -> bool:
    """The warning of an alarm whose battery is low."""
    return pattern.beeps == 1 and pattern.on_s < 0.5 and pattern.period_s >= 19


def as_temporal_four(series: Pattern, count: int, silent_s: float) -> Pattern | None:
    """Return that pattern, with the standard's period, if a plain series and then silence are its first group."""
    if series.beeps != 1 or silent_s <= (1 - _PACE) * MONOXIDE_PAUSE_S:
        return None
    group = series._replace(period_s=count * series.period_s + MONOXIDE_PAUSE_S, beeps=count)
    return group if is_temporal_four(group) else None
