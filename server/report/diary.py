"""The diary: the loud events, the user's notes and the clips, as one list in order of time."""

from collections.abc import Sequence

from ..common.spans import Spans
from ..history.notes import Note
from ..model.clip import StoredClip
from ..model.event import LoudEvent
from .contents import DiaryEntry, NotedMoment
from .levels import LevelRecord
from .sounds import Found

NOTED_S = 90  # a note is made a little after its cause
_EARLY_S = 5  # or, when it is placed by a click in the picture, a little before


def noted_moment(note: Note, record: LevelRecord, sounds: Sequence[Found]) -> NotedMoment:
    since = note.time - NOTED_S
    going_on = (each.sound for each in sounds if ((each.starts <= note.time) & (each.ends >= since)).any())
    return NotedMoment(
        **note.model_dump(),
        lafmax=record.of(since, note.time + 30).lafmax,
        sounds_hz=[sound.frequency_hz for sound in going_on],
    )


def diary(
    events: Sequence[LoudEvent], notes: Sequence[NotedMoment], clips: Sequence[StoredClip], overloads: Spans
) -> list[DiaryEntry]:
    """A note joins the loudest event of the moments before it. One with no such event is an entry of its own."""
    kept = {clip.id for clip in clips}
    entries = [
        DiaryEntry(
            **event.model_dump(include={"start", "end", "lafmax", "lcfmax", "background_db", "onsets", "bass"}),
            overloaded=bool(overloads.within(event.start, event.seen)),
            clip=event.clip if event.clip in kept else None,
        )
        for event in events
    ]
    loud = list(entries)
    for note in notes:
        near = (each for each in loud if each.start - _EARLY_S <= note.time <= (each.end or 0) + NOTED_S)
        entry = max(near, key=lambda each: each.lafmax or 0, default=None)
        if entry is None:
            entries.append(entry := DiaryEntry(start=note.time, lafmax=note.lafmax))
        entry.notes.append(note.text)
        entry.sounds_hz = list(dict.fromkeys([*entry.sounds_hz, *note.sounds_hz]))
    used = {each.clip for each in loud}
    others = [clip for clip in clips if clip.id not in used]
    for entry in entries:
        entry.clip = entry.clip or next((clip.id for clip in others if clip.start <= entry.start <= clip.end), None)
    return sorted(entries, key=lambda each: each.start)
