"""One viewer, which acks binary rows as the page does."""

import contextlib
import json
import struct
import time
from collections.abc import Callable, Iterator

from websockets.sync.client import connect

PAGE_BINS = 1558
PAGE_QUERY = f"format=i16&bins={PAGE_BINS}&axis=log&resolution=multi&status=true&events=true&max_delay_s=0.07"
_ROW_BYTES = 24 + 2 * PAGE_BINS
_ACK_S, _MESSAGES_TO_FLOW = 0.08, 40


@contextlib.contextmanager
def watching(port: int, query: str) -> Iterator[Callable[[float], list[float]]]:
    """Give a function that takes rows for so many seconds, and at least one, and returns their ages."""
    with connect(f"ws://127.0.0.1:{port}/api/v1/stream?{query}", proxy=None) as link:
        messages, acked_at = 0, 0.0

        def watch(seconds: float) -> list[float]:
            nonlocal messages, acked_at
            ages_s, stop = [], time.time() + seconds
            while not ages_s or time.time() < stop:
                data, now = link.recv(), time.time()
                if isinstance(data, bytes):
                    rows = [struct.unpack_from("<Qd", data, at) for at in range(0, len(data), _ROW_BYTES)]
                    ages_s += [now - when for _, when in rows]
                    if (messages := messages + 1) < _MESSAGES_TO_FLOW or now > acked_at + _ACK_S:
                        link.send(json.dumps({"type": "ack", "frame": rows[-1][0]}))
                        acked_at = now
                elif (message := json.loads(data))["type"] == "row":
                    ages_s.append(now - message["time"])
            return ages_s

        yield watch
