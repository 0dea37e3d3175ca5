"""A client of the service, written from the documented formats."""

import json
import socket
import ssl
import struct
from urllib.parse import urlencode

import httpx
import numpy as np
from websockets.sync.client import connect

from .waiting import PATIENCE_S, until

_TYPES = {"f32": "<f4", "i16": "<i2", "u8": "u1"}
NO_AUTHORITIES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # loading them takes as long as starting a service


class Client:
    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}/"
        self.http = httpx.Client(
            base_url=self.url + "api/v1/", timeout=PATIENCE_S, trust_env=False, verify=NO_AUTHORITIES
        )

    def get(self, route, **query):
        def answered():  # a test that polls can run into the limit on costly requests
            return (response := self.http.get(route, params=query)).status_code != 429 and [response]

        return until(answered)[0].raise_for_status().json()

    def patch(self, **settings):
        return self.http.patch("settings", json=settings).raise_for_status().json()

    def status(self, index=0):
        return self.get("sources")["sources"][index]

    def until_state(self, state, index=0, timeout_s=PATIENCE_S):
        return until(lambda: (status := self.status(index))["state"] == state and status, timeout_s)

    def watch(self, **query):
        return Watcher(f"ws://127.0.0.1:{self.port}/api/v1/stream?{urlencode(query)}")

    def stalled_viewer(self, query="fps=1000"):
        """Open a stream and never read from it."""
        stalled = socket.socket()
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        stalled.connect(("127.0.0.1", self.port))
        stalled.sendall(
            f"GET /api/v1/stream?{query} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n".encode()
        )
        assert stalled.recv(12) == b"HTTP/1.1 101"
        return stalled


class Watcher:
    def __init__(self, url, **options):
        self._connection = connect(url, max_size=None, proxy=None, close_timeout=0.1, **options)
        self.hello = None
        self._queue = []

    def __enter__(self):
        self.socket = self._connection.__enter__()
        return self

    def __exit__(self, *error):
        self._connection.__exit__(*error)

    def send(self, **message):
        self.socket.send(json.dumps(message))

    def next(self, kind=None):
        """Return the next message, or the next of one type. Binary rows come in the shape of JSON ones."""
        while True:
            if not self._queue:
                self._queue = self._decode(self.socket.recv(PATIENCE_S))
            message = self._queue.pop(0)
            if kind in (None, message["type"]):
                return message

    def rows_until(self, frames, ack=False):
        """Return the rows up to the one that completes so many frames."""
        rows = []
        while not rows or rows[-1]["frame"] + rows[-1]["merged"] < frames:
            rows.append(self.next("row"))
            if ack:
                self.send(type="ack", frame=rows[-1]["frame"])
        return rows

    def _decode(self, data):
        if isinstance(data, str):
            message = json.loads(data)
            self.hello = message if message["type"] == "hello" else self.hello
            return [message]
        dtype, count = np.dtype(_TYPES[self.hello["format"]]), len(self.hello["frequencies_hz"])
        rows = []
        for at in range(0, len(data), 24 + count * dtype.itemsize):
            frame, time, merged, flags = struct.unpack_from("<QdII", data, at)
            values = np.frombuffer(data, dtype, count, at + 24).astype(float)
            levels_db = self.hello["offset_db"] + self.hello["step_db"] * values
            fields = {"frame": frame, "time": time, "merged": merged, "gap": bool(flags & 1), "levels_db": levels_db}
            rows.append({"type": "row", **fields})
        return rows


def assert_unbroken(rows):
    assert [row["frame"] for row in rows[1:]] == [row["frame"] + row["merged"] for row in rows[:-1]]
