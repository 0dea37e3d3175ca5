"""The few plain sentences with which a report opens."""

from collections.abc import Iterator

import numpy as np

from .calendar import Calendar, length_text
from .contents import RecurringSound, Report
from .wording import (
    NO_VERDICT,
    audibility_text,
    count_text,
    hertz_text,
    margin_meaning,
    margin_text,
    most_audible_first,
    rhythm_text,
    share_text,
    sound_text,
)

_TOLD = 3
_LONG_S = 60
_MOSTLY = 0.85


def summarise(report: Report, calendar: Calendar) -> list[str]:
    span = (
        f"from {calendar.text(report.start)} to {calendar.text(report.end)} ({length_text(report.end - report.start)})"
    )
    if report.laeq is None or report.loudest_time is None:
        return [f"{'All that was recorded is left out,' if report.excluded_share else 'Nothing was recorded'} {span}."]
    coverage = f"Of the time {span}, {share_text(min(1, report.recorded + report.excluded_share))} was recorded"
    if report.excluded:
        coverage += f", and {share_text(max(report.excluded_share, 1e-6))} is left out, as listed below"
    return [
        f"{coverage}.",
        *_of_levels(report, calendar, report.loudest_time),
        *_of_loud_events(report, calendar),
        *_of_sounds(report),
        *_of_bass(report),
        *_of_alerts_and_notes(report),
        *_of_conditions(report),
    ]


def _unit(report: Report, weighting: str = "A") -> str:
    return f"dB({weighting})" if report.calibrated else "dBFS" if weighting == "A" else "dBFS C-weighted"


def _of_levels(report: Report, calendar: Calendar, loudest_time: float) -> Iterator[str]:
    unit, in_c = _unit(report), "" if report.lceq is None else f" and {report.lceq:.0f} {_unit(report, 'C')}"
    is_overloaded = any(
        each.kind == "overload" and each.start - 1 <= loudest_time <= each.end + 1 for each in report.conditions
    )
    average = f"The average level was {report.laeq:.0f} {unit}{in_c}, and the background {report.l90:.0f} {unit}."
    loudest = f"{'at least ' if is_overloaded else ''}{report.lafmax:.0f} {unit}"
    yield f"{average} The loudest moment, {loudest}, was on {calendar.text(loudest_time)}."
    nights = [day.lnight for day in report.days if day.lnight is not None and day.night_recorded > 0.5]
    if (nights and any(day.lday is not None or day.levening is not None for day in report.days)) or len(nights) > 1:
        low, high = round(min(nights)), round(max(nights))
        yield (
            f"The nights averaged from {low} to {high} {unit}."
            if low != high
            else f"At night it averaged {low} {unit}."
        )


def _of_loud_events(report: Report, calendar: Calendar) -> Iterator[str]:
    if not report.loud_count:
        yield from () if report.lacks else ["There was no loud event."]
        return
    busiest = max(report.hours, key=lambda hour: hour.loud_count)
    text = f"There {'was' if report.loud_count == 1 else 'were'} {count_text(report.loud_count, 'loud event')}"
    if 2 < busiest.loud_count < report.loud_count and len(report.days) <= 2:
        text += f", {busiest.loud_count} of them in the hour from {busiest.hour:02}:00"
    loudest = max(report.loud_events, key=lambda event: event.lafmax)
    subject = "It" if report.loud_count == 1 else "The loudest"
    margin = margin_text(loudest.lafmax - loudest.background_db)
    text += f". {subject} reached {loudest.lafmax:.0f} {_unit(report)}, {margin}."
    longest = max(report.loud_events, key=lambda event: event.seen - event.start)
    if (length_s := longest.seen - longest.start) >= _LONG_S:
        subject = "It" if longest is loudest else "The longest"
        text += f" {subject} lasted {length_text(length_s)}, from {calendar.text(longest.start)}."
    yield text


def _of_sounds(report: Report) -> Iterator[str]:
    """What is only a part of the loud events has been told with them, unless it is known for what it is."""
    own = [each for each in report.sounds if not each.during_loud or each.cause or each.name]
    caveat = f" {NO_VERDICT}"
    for sound in most_audible_first(own)[:_TOLD]:
        yield _of_sound(sound, report) + (caveat if sound.margin_db is not None else "")
        caveat = caveat if sound.margin_db is None else ""
    if not own:
        yield "No steady sound kept coming back."


def _of_sound(sound: RecurringSound, report: Report) -> str:
    hint, audible = f" ({sound.hint})" if sound.hint and not sound.name else "", audibility_text(sound.audibility_db)
    times = {1: "once", 2: "twice"}.get(sound.times, f"{sound.times} times")
    when = f"came {times}, for {length_text(sound.total_s)} in all{_usual_hours(sound, report)}"
    when += f", about {rhythm_text(sound.rhythm)}" if sound.rhythm else ""
    if sound.total_s > 0.95 * report.recorded * (report.end - report.start):
        when = "was on nearly all the time"
    subject = f"The sound {sound_text(sound)}" if sound.name else f"A sound at {sound_text(sound)}"
    text = f"{subject}{hint} {when}{audible and f', and was {audible}'}."
    if sound.margin_db is not None:
        subject = f"With {sound.penalty_db:.0f} dB added for its tone, it" if sound.penalty_db else "It"
        text += (
            f" Its own level was {sound.own_db:.0f} {_unit(report)}. {subject} stood"
            f" {margin_text(sound.margin_db)}, which {margin_meaning(sound.margin_db)}."
        )
    return text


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


def _of_bass(report: Report) -> Iterator[str]:
    if report.bass is not None:
        band = max(report.bass.bands, key=lambda each: each.level_db - each.threshold_db)
        over_db = band.level_db - band.threshold_db
        heard = (
            f"At {band.centre_hz:g} Hz it was then {over_db:.0f} dB over the threshold of hearing."
            if over_db > 0
            else "It stayed under the threshold of hearing."
        )
        yield f"For {length_text(report.bass.seconds)} the bass dominated, which dB(A) understates. {heard}"


def _of_alerts_and_notes(report: Report) -> Iterator[str]:
    if count := sum(report.alert_counts.values()):
        yield f"There {'was' if count == 1 else 'were'} {count_text(count, 'alert')}."
    noted_hz = [hz for note in report.notes for hz in note.sounds_hz]
    # One that is always there explains no moment.
    passing = [each for each in report.sounds if each.total_s < 0.8 * report.recorded * (report.end - report.start)]
    if (most := max(passing, key=lambda each: noted_hz.count(each.frequency_hz), default=None)) and (
        count := noted_hz.count(most.frequency_hz)
    ):
        moments = "the noted moment" if len(report.notes) == 1 else f"{count} of the {len(report.notes)} noted moments"
        yield f"At {moments}, {f'“{most.name}”' if most.name else f'the {hertz_text(most.frequency_hz)} sound'} was on."


def _of_conditions(report: Report) -> Iterator[str]:
    if report.overload_s:
        length = length_text(max(1, report.overload_s))
        yield f"The input was overloaded for {length} in all, so the sound was then louder than is stated."
    if filters := [each for each in report.conditions if each.kind == "prefilter"]:
        length = length_text(sum(each.end - each.start for each in filters))
        yield f"A filter was on for {length}, so the levels of that time are not those of the whole sound."
