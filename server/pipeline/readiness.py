"""How much of the code has been compiled. Only a first start goes live before all of it is."""

import asyncio
import time
from collections.abc import Callable

_POLL_S = 0.05
_PATIENCE_S = 30.0


class StillCompiling(Exception):
    """The message says how far it has got."""


class Readiness:
    """Compiled code belongs to the whole process, and so does this."""

    def __init__(self) -> None:
        self.share = 1.0

    @property
    def is_complete(self) -> bool:
        return self.share >= 1

    async def wait(self, and_for: Callable[[], bool] = lambda: True) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not (self.is_complete and and_for()):
            if time.monotonic() > deadline:
                raise StillCompiling(f"this first start is still compiling for the processor: {self.share:.0%} done")
            await asyncio.sleep(_POLL_S)


READINESS = Readiness()
