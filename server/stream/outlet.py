"""What a stream's session needs of a service, whether that has the sources itself or is a hub."""

from collections.abc import Callable
from typing import Protocol

from ..model.view import View
from .audience import Audience
from .viewer import Viewer

Leave = Callable[[], None]
Join = Callable[[Viewer, bool], Leave]  # the flag says that the viewer has had nothing from this source yet


class Outlet(Protocol):
    audience: Audience

    async def offer(self, view: View) -> tuple[View, Join]:
        """Return the view with its source named, and the way to join it, to be used at once. Or raise UserError."""
