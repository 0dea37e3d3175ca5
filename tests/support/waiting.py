"""Waiting on conditions, and on tools being there."""

import asyncio
import shutil
import socket
import time

import pytest

from hertzfall.server.common.errors import UserError

PATIENCE_S = 20


def until(condition, timeout_s=PATIENCE_S):
    """Return the first true value of `condition()`. Asking costs, so the longer it waits the less often it asks."""
    started = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - started
        assert waited_s < timeout_s, f"not true within {timeout_s} s: {value!r}"
        time.sleep(min(0.002 + waited_s / 8, 0.04))
    return value


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


async def eventually(condition, timeout_s=PATIENCE_S):
    """`until`, for a test on the event loop."""
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):
            await asyncio.sleep(0.005)
    return value


def quickly(attempt):
    """Bad input must not hold the processor. The bound is far above any linear work."""
    started = time.process_time()
    try:
        attempt()
    except UserError as error:
        assert "\n" not in str(error)  # noqa: PT017 - it need not be raised
    assert time.process_time() - started < 2
