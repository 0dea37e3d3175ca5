"""The names that the user gave to sounds, which they keep when they return."""

import math
import threading
import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from pydantic import BaseModel, Field

from hertzfall.dsp.sounds.cause import Cause

from ..common.data_folder import DataFolder
from ..common.errors import Unknown, UserError, shown
from ..common.json_file import JsonFile
from ..model.status import SourceOverview

MAX_NAMES = 2000
MAX_NAMES_EACH = 100  # for one source
MAX_NAME_CHARACTERS = 60
SAME_SOUND = 0.012  # the share of its frequency by which a sound may differ when it returns
_ALARMS = ("smoke-alarm", "co-alarm", "low-battery")  # each may be just an `alarm` until its cadence is known


class Recognisable(Protocol):
    """What a sound is recognised by."""

    @property
    def frequency_hz(self) -> float: ...

    @property
    def fundamental_hz(self) -> float | None: ...

    @property
    def cause(self) -> str | None: ...


class _Nameable(Recognisable, Protocol):
    def model_copy(self, *, update: dict[str, Any]) -> Self: ...


Listed = TypeVar("Listed", bound=_Nameable)


class _Sound(NamedTuple):
    frequency_hz: float
    fundamental_hz: float | None
    cause: str | None
    sound_id: str | None = None


class SoundName(BaseModel, frozen=True, allow_inf_nan=False):
    source: str
    name: str
    frequency_hz: float = Field(gt=0, description="Of the sound's loudest line, when it was named.")
    fundamental_hz: float | None = Field(None, gt=0)
    cause: Cause | None = None


class SoundNames:
    """Any thread may call it. `find`, `set` and `remove` read the file, and are not for the event loop.

    `going_on` is a source's present sounds. A name that is nearer to another of them belongs to that one. A sound
    that has been listed with a name keeps it while its speed changes, unless a better match claims either.
    """

    def __init__(self, folder: DataFolder) -> None:
        self._file: JsonFile[SoundName] = JsonFile(folder, "names.json", SoundName, key="names")
        self._lock = threading.Lock()
        self._by_source: dict[str, dict[str, SoundName]] = {}  # replaced whole, as threads read it
        self._holders: dict[str, str | None] = {}  # by a name's key, the `sound_id` that it was last listed with
        self._load()

    def name_of(
        self, source: str, frequency_hz: float, fundamental_hz: float | None = None, cause: str | None = None
    ) -> str | None:
        """Return the name of the nearest named sound that has this loudest line or this fundamental."""
        names = self._by_source.get(source, {})
        (key,) = _assigned(names, [_Sound(frequency_hz, fundamental_hz, cause)], {})
        return None if key is None else names[key].name

    def named(self, source: str, going_on: Sequence[Listed]) -> list[Listed]:
        """Return the sounds with their names. No name goes to two of them."""
        names = self._by_source.get(source, {})
        keys = _assigned(names, going_on, self._holders)
        self._holders.update({key: _id_of(sound) for sound, key in zip(going_on, keys, strict=True) if key})
        return [
            sound if key is None else sound.model_copy(update={"name": names[key].name})
            for sound, key in zip(going_on, keys, strict=True)
        ]

    def in_overview(self, overview: SourceOverview) -> SourceOverview:
        return overview.model_copy(update={"sounds": self.named(overview.name, overview.sounds)})

    def find(self, source: str) -> list[SoundName]:
        with self._lock:
            self._load()
            return sorted(self._by_source.get(source, {}).values(), key=lambda each: each.frequency_hz)

    def set(self, name: SoundName, going_on: Sequence[Recognisable] = ()) -> SoundName:
        """Name a sound, in place of any name that it has."""
        with self._lock:
            self._load()
            key = self._key_of(name.source, name, going_on)
            if key is None:
                self._check_room(name.source)
            self._file.save(key or uuid.uuid4().hex, name)
            self._load()
        return name

    def remove(self, source: str, sound: Recognisable, going_on: Sequence[Recognisable] = ()) -> SoundName:
        with self._lock:
            self._load()
            if (key := self._key_of(source, sound, going_on)) is None:
                raise Unknown(f"no sound of {shown(source)} at {sound.frequency_hz:g} Hz has a name")
            removed = self._by_source[source][key]
            self._file.save(key, None)
            self._holders.pop(key, None)
            self._load()
        return removed

    def _load(self) -> None:
        by_source: dict[str, dict[str, SoundName]] = {}
        for key, name in self._file.load().items():
            by_source.setdefault(name.source, {})[key] = name
        self._by_source = by_source

    def _key_of(self, source: str, sound: Recognisable, going_on: Sequence[Recognisable]) -> str | None:
        others = sorted(going_on, key=lambda other: _distance(sound, other))
        is_going_on = others and _distance(sound, others[0]) < SAME_SOUND
        sound_id = _id_of(others.pop(0)) if is_going_on else None
        itself = _Sound(sound.frequency_hz, sound.fundamental_hz, sound.cause, sound_id)
        return _assigned(self._by_source.get(source, {}), [itself, *others], self._holders)[0]

    def _check_room(self, source: str) -> None:
        if len(self._by_source.get(source, {})) >= MAX_NAMES_EACH:
            raise UserError(f"{shown(source)} has the limit of {MAX_NAMES_EACH} names; delete some", "limit-reached")
        if sum(map(len, self._by_source.values())) >= MAX_NAMES:
            raise UserError(f"the limit of {MAX_NAMES} names has been reached; delete some", "limit-reached")


def _assigned(
    names: dict[str, SoundName], sounds: Sequence[Recognisable], holders: dict[str, str | None]
) -> list[str | None]:
    """Return the key of each sound's name, pairing the nearest first."""
    pairs = [
        (distance, _offset(name.frequency_hz, sound.frequency_hz), index, key)
        for key, name in names.items()
        for index, sound in enumerate(sounds)
        if (distance := _distance(name, sound)) < SAME_SOUND
        or (holders.get(key) and holders.get(key) == _id_of(sound) and math.isfinite(distance))
    ]
    keys: list[str | None] = [None] * len(sounds)
    for *_, index, key in sorted(pairs):
        if keys[index] is None and key not in keys:
            keys[index] = key
    return keys


def _id_of(sound: Recognisable) -> str | None:
    """Only a sound that is going on has one."""
    return getattr(sound, "sound_id", None)


def _distance(known: Recognisable, sound: Recognisable) -> float:
    """The share by which the loudest lines or the fundamentals differ. It is infinite if the causes disagree."""
    if not _causes_agree(known.cause, sound.cause):
        return math.inf
    return min(_offset(known.frequency_hz, sound.frequency_hz), _offset(known.fundamental_hz, sound.fundamental_hz))


def _offset(known_hz: float | None, hz: float | None) -> float:
    return abs(hz / known_hz - 1) if known_hz and hz and math.isfinite(hz) else math.inf


def _causes_agree(one: str | None, other: str | None) -> bool:
    if one is None or other is None or one == other:
        return True
    return "alarm" in (one, other) and (one in _ALARMS or other in _ALARMS)
