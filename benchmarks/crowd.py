"""Many light WebSocket clients in one process, which check every row that they get."""

import asyncio
import json
import socket
import struct
import time

import numpy as np

HEADER = struct.Struct("<QdII")
_CLICK_DB = -80  # the demo's clicks reach -67 dB at the top of the band, where its noise is below -95


class Tally:
    def __init__(self) -> None:
        self.counting = False
        self.rows = self.frames = self.breaks = self.closed = 0
        self.ages_s: list[float] = []


class Client(asyncio.Protocol):
    """Takes i16 rows of `bins` values, or counts JSON ones."""

    def __init__(self, query: str, bins: int, tally: Tally, acks: bool = False) -> None:
        self.ready = asyncio.Event()
        self.clicks = 0
        self._query, self._size, self._tally, self._acks = query, HEADER.size + 2 * bins, tally, acks
        self._buffer = bytearray()
        self.next_frame: int | None = None
        self._in_click = False

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        transport.write(
            f"GET /api/v1/stream?{self._query} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\n"
            "Connection: Upgrade\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
            "Sec-WebSocket-Version: 13\r\n\r\n".encode()
        )

    def connection_lost(self, _error: Exception | None) -> None:
        self._tally.closed += self._tally.counting

    def data_received(self, data: bytes) -> None:
        buffer = self._buffer
        buffer += data
        if not self.ready.is_set():
            if b"\r\n\r\n" not in buffer:
                return
            del buffer[: buffer.index(b"\r\n\r\n") + 4]
            self.ready.set()
            if self._acks:  # at once, as the page does
                self._send(1, b'{"type": "ack", "frame": -1}')
        while len(buffer) >= 10:
            start = {126: 4, 127: 10}.get(buffer[1], 2)
            end = start + (int.from_bytes(buffer[2:start], "big") if start > 2 else buffer[1])
            if len(buffer) < end:
                return
            self._message(buffer[0] & 15, start, end)
            del buffer[:end]

    def _send(self, opcode: int, payload: bytes) -> None:
        self.transport.write(bytes([0x80 | opcode, 0x80 | len(payload), 0, 0, 0, 0]) + payload)

    def _message(self, opcode: int, start: int, end: int) -> None:
        tally, now = self._tally, time.time()
        if opcode == 9:
            self._send(10, self._buffer[start:end])
        elif opcode == 1:
            tally.rows += tally.counting and b'"row"' in self._buffer[start : start + 20]
        elif opcode == 2:
            for at in range(start, end, self._size):
                frame, when, merged, flags = HEADER.unpack_from(self._buffer, at)
                tally.breaks += self.next_frame not in (None, frame) or flags
                self.next_frame = frame + merged
                loud = struct.unpack_from("<h", self._buffer, at + self._size - 4)[0] > 100 * _CLICK_DB
                if tally.counting:
                    tally.rows, tally.frames = tally.rows + 1, tally.frames + merged
                    tally.ages_s.append(now - when)
                    self.clicks += loud and not self._in_click
                self._in_click = loud
            if self._acks:
                self._send(1, json.dumps({"type": "ack", "frame": frame}).encode())


async def connect(port: int, client: Client, small_buffer: bool = False) -> Client:
    link = socket.socket()
    if small_buffer:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    link.connect(("127.0.0.1", port))
    await asyncio.get_running_loop().create_connection(lambda: client, sock=link)
    await client.ready.wait()
    return client


class Trickle(asyncio.Protocol):
    """Stands between a socket and a client, passing on so many bytes a second."""

    def __init__(self, client: Client, bytes_per_s: int) -> None:
        self.ready = client.ready
        self._client, self._bytes_per_s, self._free_at = client, bytes_per_s, 0.0

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        self._client.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        loop = asyncio.get_running_loop()
        self._free_at = max(self._free_at, loop.time()) + len(data) / self._bytes_per_s
        loop.call_at(self._free_at, self._client.data_received, data)


async def request_times_s(port: int, path: str, seconds: float) -> list[float]:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    times_s, stop = [], time.monotonic() + seconds
    while (start := time.monotonic()) < stop:
        writer.write(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
        times_s.append(time.monotonic() - start)
        await asyncio.sleep(0.05)
    writer.close()
    return times_s


def p99_ms(seconds: list[float]) -> float:
    return float(1000 * np.percentile(seconds, 99))
