"""The peer for the service: a FastAPI loop that transforms noise with NumPy and sends each viewer JSON."""

import asyncio
import contextlib
import socket
import time
from collections.abc import AsyncIterator

import numpy as np
import uvicorn
from fastapi import FastAPI, WebSocket, WebSocketDisconnect

RATE, SIZE, HOP = 48_000, 4096, 1024
viewers: dict[WebSocket, int] = {}


async def broadcast() -> None:
    window, random, due = np.hanning(SIZE), np.random.default_rng(), time.time()
    while True:
        due += HOP / RATE
        await asyncio.sleep(due - time.time())
        levels_db = (20 * np.log10(np.abs(np.fft.rfft(random.standard_normal(SIZE) * window)))).round(2).tolist()
        for viewer, bins in list(viewers.items()):
            with contextlib.suppress(WebSocketDisconnect, RuntimeError):
                await viewer.send_json({"type": "row", "time": due, "levels_db": levels_db[:bins]})


@contextlib.asynccontextmanager
async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
    task = asyncio.create_task(broadcast())
    yield
    task.cancel()


app = FastAPI(lifespan=lifespan)


@app.websocket("/api/v1/stream")
async def stream(viewer: WebSocket, bins: int = SIZE) -> None:
    await viewer.accept()
    viewers[viewer] = bins
    async for _ in viewer.iter_text():
        pass
    del viewers[viewer]


if __name__ == "__main__":
    listener = socket.create_server(("127.0.0.1", 0), backlog=2048)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=1)).run([listener])
