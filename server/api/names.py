"""Routes for the names that the user gives to sounds."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import AfterValidator, BaseModel, Field

from hertzfall.dsp.sounds.cause import Cause

from ..common.errors import printable
from ..history.sound_names import MAX_NAME_CHARACTERS, SoundName
from ..model.sound import Tone
from ..model.strict import Strict
from ..service.interface import LocalService
from .common import TheLocalService, problems
from .recorded import live_or_recorded
from .throttle import run_costly

router = APIRouter(tags=["events"], responses=problems(404, 422))

_MAX_HZ = 1e6


def _tidy(name: str) -> str:
    if not name.strip():
        raise ValueError("should not be empty; DELETE takes a name away")
    return printable(" ".join(name.split()))


class WhichSound(Strict):
    frequency_hz: float = Field(gt=0, le=_MAX_HZ, description="Of its loudest line. All three are as in `/tones`.")
    fundamental_hz: float | None = Field(None, gt=0, le=_MAX_HZ)
    cause: Cause | None = None


class NewName(WhichSound):
    name: Annotated[str, Field(max_length=MAX_NAME_CHARACTERS), AfterValidator(_tidy)]


class NameList(BaseModel):
    names: list[SoundName]


def _going_on(service: LocalService, source: str) -> list[Tone]:
    return next((unit.monitor.tones.current() for unit in service.units() if unit.name == source), [])


@router.get("/names")
async def names(service: TheLocalService, source: str | None = None) -> NameList:
    """A source's named sounds, rising in frequency."""
    name = await live_or_recorded(service, source)
    return NameList(names=await run_costly(lambda: service.names.find(name)))


@router.post("/names", responses=problems(400, 413, 507))
async def name_sound(service: TheLocalService, new: NewName, source: str | None = None) -> SoundName:
    """Name a sound, in place of any name that it has."""
    name = SoundName(source=await live_or_recorded(service, source), **new.model_dump())
    going_on = _going_on(service, name.source)
    return await run_costly(lambda: service.names.set(name, going_on))


@router.delete("/names", responses=problems(507))
async def delete_name(
    service: TheLocalService,
    frequency_hz: Annotated[float, Query(gt=0, le=_MAX_HZ)],
    fundamental_hz: Annotated[float | None, Query(gt=0, le=_MAX_HZ)] = None,
    cause: Cause | None = None,
    source: str | None = None,
) -> SoundName:
    """Take away the name that this sound has."""
    name = await live_or_recorded(service, source)
    sound = WhichSound(frequency_hz=frequency_hz, fundamental_hz=fundamental_hz, cause=cause)
    going_on = _going_on(service, name)
    return await run_costly(lambda: service.names.remove(name, sound, going_on))
