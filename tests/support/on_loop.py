"""A station and its viewers on the test's own event loop, with no socket between."""

import asyncio
import json

from hertzfall.server.model.view import View
from hertzfall.server.stream.viewer import Viewer
from support.waiting import PATIENCE_S


async def play(source, samples):
    await asyncio.to_thread(source.play, samples)


class Listener:
    """A viewer that has joined a view, and reads JSON."""

    @classmethod
    async def joined(cls, service, **fields):
        self = cls()
        view, join = await service.offer(View(**fields))
        self.viewer = Viewer(view)
        self.leave = join(self.viewer, True)
        return self

    async def next(self, kind):
        async with asyncio.timeout(PATIENCE_S):
            while (message := json.loads(await self.viewer.next()))["type"] != kind:
                pass
        return message

    async def rows_until(self, frames):
        rows = []
        while not rows or rows[-1]["frame"] + rows[-1]["merged"] < frames:
            rows.append(await self.next("row"))
        return rows
