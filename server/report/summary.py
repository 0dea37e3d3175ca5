"""The few plain sentences with which a report opens."""

import numpy as np

from .calendar import Calendar, length_text
from .contents import RecurringSound, Report

_TOLD = 3
_MOSTLY = 0.85


def share_text(share: float) -> str:
    """Nothing is rounded to all or to none."""
    return f"{min(99, max(1, round(100 * share))) if 0 < share < 0.999 else round(100 * share)}%"


def summarise(report: Report, calendar: Calendar) -> list[str]:
    span = (
        f"from {calendar.text(report.start)} to {calendar.text(report.end)} ({length_text(report.end - report.start)})"
    )
    if report.laeq is None or report.loudest_time is None:
        return [f"Nothing was recorded {span}."]
    unit = "dB(A)" if report.calibrated else "dBFS"
    sentences = [
        f"Of the time {span}, {share_text(report.recorded)} was recorded.",
        f"The average level was {report.laeq:.0f} {unit}, and the background {report.l90:.0f} {unit}. "
        f"The loudest moment, {report.lafmax:.0f} {unit}, was on {calendar.text(report.loudest_time)}.",
    ]
    if nights := [(day.lnight, day.date) for day in report.days if day.lnight is not None and day.night_recorded > 0.5]:
        low, high = min(nights)[0], max(nights)[0]
        sentences.append(
            f"The nights averaged from {low:.0f} to {high:.0f} {unit}."
            if round(low) != round(high)
            else f"At night it averaged {low:.0f} {unit}."
        )
    sentences += [_of_sound(sound, report) for sound in report.sounds[:_TOLD]] or ["No steady sound kept coming back."]
    if count := sum(report.alert_counts.values()):
        sentences.append(f"There {'was one alert' if count == 1 else f'were {count} alerts'}.")
    noted_hz = [hz for note in report.notes for hz in note.sounds_hz]
    # One that is always there explains no moment.
    passing = [each for each in report.sounds if each.total_s < 0.8 * report.recorded * (report.end - report.start)]
    if (most := max(passing, key=lambda each: noted_hz.count(each.frequency_hz), default=None)) and (
        count := noted_hz.count(most.frequency_hz)
    ):
        sentences.append(
            f"At {count} of the {len(report.notes)} noted moments, the {hertz_text(most.frequency_hz)} sound was on."
        )
    return sentences


def hertz_text(hz: float) -> str:
    return f"{hz:.1f} Hz" if hz < 1000 else f"{hz:.0f} Hz"


def audibility_text(audibility_db: float | None) -> str:
    if audibility_db is None:
        return ""
    return "clearly audible" if audibility_db > 6 else "just audible" if audibility_db > 0 else "masked by other noise"


def _of_sound(sound: RecurringSound, report: Report) -> str:
    hint, audible = f" ({sound.hint})" if sound.hint else "", audibility_text(sound.audibility_db)
    times = {1: "once", 2: "twice"}.get(sound.times, f"{sound.times} times")
    when = f"came {times}, for {length_text(sound.total_s)} in all{_usual_hours(sound, report)}"
    if sound.total_s > 0.95 * report.recorded * (report.end - report.start):
        when = "was on nearly all the time"
    return f"A sound at {hertz_text(sound.frequency_hz)}{hint} {when}{audible and f', and was {audible}'}."


def _usual_hours(sound: RecurringSound, report: Report) -> str:
    """Name them only if it is half of the clock or less, and all of the clock was recorded."""
    clock = [hour.hour for hour in report.hours]
    if not np.bincount(clock, [hour.recorded for hour in report.hours], 24).all():
        return ""
    sounded_s = np.tile(np.bincount(clock, sound.hours_s, 24), 2)
    for length in range(1, 13):
        sums_s = np.convolve(sounded_s, np.ones(length), "valid")[:24]
        if sums_s.max() >= _MOSTLY * sound.total_s:
            return f", mostly between {sums_s.argmax():02}:00 and {(sums_s.argmax() + length) % 24:02}:00"
    return ""
