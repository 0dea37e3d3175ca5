"""Who may hear a source, see its waveform, and use the recordings."""

from starlette.requests import HTTPConnection

from ..service.interface import LocalService
from .errors import ApiError


def why_no_audio(connection: HTTPConnection) -> str:
    """Return nothing if it may be heard. A request that a hub has forwarded has no role."""
    service: LocalService = connection.app.state.service
    if service.is_hub or "role" not in connection.scope:
        return "audio does not leave its node: open the node's own page for that"
    if not service.config.audio:
        return "no audio is kept; start hertzfall with --audio to allow it"
    return "" if connection.scope["role"] == "control" else "only the control token may hear audio"


async def may_hear(connection: HTTPConnection) -> None:
    if cause := why_no_audio(connection):
        raise ApiError(403, "audio-withheld", cause)


async def may_use_recordings(connection: HTTPConnection) -> None:
    if connection.app.state.service.is_hub:
        raise ApiError(403, "audio-withheld", "a hub keeps no recordings or rooms: open a node's own page for that")
    if connection.scope.get("role") != "control":
        raise ApiError(403, "view-only", "only the control token may use recordings and rooms")


def may_see_waveform(connection: HTTPConnection) -> bool:
    service: LocalService = connection.app.state.service
    if service.is_hub:
        return False
    return service.config.scope == "all" or service.config.scope == connection.scope.get("role") == "control"
