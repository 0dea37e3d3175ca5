"""How a report words its figures."""

from ..model.clip import StoredClip
from .calendar import length_text
from .contents import CalibrationChange, Condition, DiaryEntry, RecurringSound, Rhythm

NO_VERDICT = "That is a rule of thumb for machines heard outdoors, and no verdict on this case."
_BANG_S, _LONG_S = 3.0, 300.0
_ONSETS_A_RUN_S = 0.1  # fewer to the second are not what makes an event long


def level_text(level_db: float | None, decimals: int = 1) -> str:
    return "–" if level_db is None else f"{round(level_db, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def share_text(share: float) -> str:
    """Nothing is rounded to all or to none."""
    if 0 < share < 0.01:
        return f"{100 * share:.1f}%" if share >= 0.001 else "under 0.1%"
    return f"{min(99, round(100 * share)) if share < 0.999 else 100}%"


def count_text(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count} {noun}s"


def hertz_text(hz: float) -> str:
    return f"{hz:.1f} Hz" if hz < 1000 else f"{hz:.0f} Hz"


def sound_text(sound: RecurringSound) -> str:
    return f"“{sound.name}” ({hertz_text(sound.frequency_hz)})" if sound.name else hertz_text(sound.frequency_hz)


def audibility_text(audibility_db: float | None) -> str:
    if audibility_db is None:
        return ""
    return "clearly audible" if audibility_db > 6 else "just audible" if audibility_db > 0 else "not audible"


def rhythm_text(rhythm: Rhythm) -> str:
    if 90 <= rhythm.on_s <= rhythm.period_s < 3 * 3600:
        return f"{rhythm.on_s / 60:.0f} minutes in every {rhythm.period_s / 60:.0f}"
    return f"{length_text(rhythm.on_s)} in every {length_text(rhythm.period_s)}"


def margin_meaning(margin_db: float) -> str:
    """After BS 4142, whose "around 5" and "around 10" are taken from where a margin rounds to them."""
    if margin_db >= 9.5:
        return "usually means a significant adverse effect"
    if margin_db >= 4.5:
        return "usually means an adverse effect"
    return "usually means a small effect" if margin_db > 0 else "usually means little or no effect"


def margin_text(margin_db: float) -> str:
    return f"{abs(margin_db):.0f} dB {'under' if margin_db < 0 else 'over'} the background"


def why_unrated(sound: RecurringSound) -> str:
    if sound.on_db is None:
        cause = "came with loud events, and may be a part of them" if sound.during_loud else "was too brief to measure"
        return f"It {cause}, so its own level is not given."
    if sound.off_db is None:
        return "It was never off for long enough, so its own level cannot be told from the rest."
    return "It raised the level by 3 dB or less, which is too little to work out its own."


def entry_text(entry: DiaryEntry) -> str:
    """Say only what was measured: a bang and a bark look the same."""
    if entry.end is None:
        return "Note"
    length_s, onsets = entry.end - entry.start, entry.onsets or 0
    if onsets > 1 and onsets > _ONSETS_A_RUN_S * length_s and length_s < _LONG_S:
        text = f"{onsets} sudden sounds"
    else:
        text = "A sudden sound" if onsets and length_s < _BANG_S else "A loud sound"
    return text + (", mostly bass" if entry.bass else "")


def most_audible_first(sounds: list[RecurringSound]) -> list[RecurringSound]:
    return sorted(sounds, key=lambda sound: -(sound.audibility_db or 0))


def kept_text(clip: StoredClip) -> str:
    if clip.rule:
        return f"by the rule {clip.rule}"
    return "by hand" if clip.lafmax_dbfs is None else "by a loud event"


def condition_text(condition: Condition) -> str:
    return {
        "overload": "Overload: the input reached full scale, so the sound was louder than is stated.",
        "prefilter": f"A filter was on ({condition.detail}), so the levels are not those of the whole sound.",
        "response": f"The microphone's response was corrected by {condition.detail}.",
    }.get(condition.kind, condition.detail)


def change_text(change: CalibrationChange) -> str:
    if change.after_db is None:
        return "The calibration was removed."
    if change.before_db is None:
        return f"It was calibrated: full scale is {change.after_db:.1f} dB SPL."
    by_db = change.after_db - change.before_db
    return f"The calibration changed by {by_db:+.2f} dB: full scale is now {change.after_db:.1f} dB SPL."
