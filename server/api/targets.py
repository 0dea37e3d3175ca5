"""Routes for the targets that alerts go to."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ..delivery.services import MAX_ADDRESS_CHARACTERS
from ..model.selection import Selection
from ..model.status import TargetStatus
from ..model.strict import Strict
from .common import TheLocalService, problems
from .throttle import run_costly

router = APIRouter(tags=["alerts"], responses=problems(404, 422))
Chosen = Annotated[Selection, Query()]


class Targets(BaseModel):
    targets: list[TargetStatus]


@router.get("/targets")
async def targets(service: TheLocalService, query: Chosen) -> Targets:
    """Where alerts go, and how that is going."""
    service.unit(query.source)
    return Targets(targets=service.deliveries.statuses())


class NewTarget(Strict):
    address: str = Field(
        description=f"A notification service's Apprise address, of up to {MAX_ADDRESS_CHARACTERS} characters.",
        json_schema_extra={"writeOnly": True},
    )


class AddedTarget(Targets):
    name: str = Field(description="The new target's. It begins with `added-`.")


@router.post("/targets", responses=problems(400, 409, 413))
async def add_target(service: TheLocalService, query: Chosen, target: NewTarget) -> AddedTarget:
    """Send all alerts there from now on. The address is stored, and never given back."""
    service.unit(query.source)
    name = await service.deliveries.add(target.address)
    return AddedTarget(name=name, targets=service.deliveries.statuses())


class NamedTarget(Selection):
    target: str = Field(min_length=1, max_length=100, description="A target's name.")


@router.delete("/targets", responses=problems(409))
async def remove_target(service: TheLocalService, query: Annotated[NamedTarget, Query()]) -> Targets:
    """Remove a target that was added, and drop the messages that wait for it."""
    service.unit(query.source)
    await service.deliveries.remove(query.target)
    return Targets(targets=service.deliveries.statuses())


class QrText(Strict):
    text: str = Field(min_length=1, max_length=400, description="Such as the link to an ntfy topic.")


class QrCode(BaseModel):
    image: str = Field(description="SVG, as a `data:` URI.")


@router.post("/targets/qr", responses=problems(400, 413))
async def qr_code(service: TheLocalService, query: Chosen, given: QrText) -> QrCode:
    """Draw the given text as a QR code. Nothing is stored, looked up or sent."""
    service.unit(query.source)

    def draw() -> str:
        import segno

        return segno.make(given.text, micro=False).svg_data_uri(light="white", omitsize=True)

    return QrCode(image=await run_costly(draw))


class TrialQuery(Selection):
    target: str | None = Field(None, max_length=100, description="A target's name. The default is all of them.")


@router.post("/targets/test")
async def test_targets(service: TheLocalService, query: Annotated[TrialQuery, Query()]) -> Targets:
    """Queue a test message. `GET /targets` shows what becomes of it."""
    service.deliveries.send_trial(query.target, service.unit(query.source).name)
    return await targets(service, query)
