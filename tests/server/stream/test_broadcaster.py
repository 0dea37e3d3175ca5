import asyncio
import threading

import numpy as np
import pytest

from hertzfall.server.stream.feed import Feed
from support.client import assert_unbroken
from support.on_loop import Listener, play
from support.service import Scripted
from support.signals import sine
from support.waiting import PATIENCE_S, eventually


def samples_for(frames):
    return 4096 + 1024 * (frames - 1)


@pytest.fixture
def source():
    return Scripted()


@pytest.fixture
async def station(start_station, source):
    return await start_station({"s": source})


async def test_a_crowd_that_comes_at_once_shares_one_feed_and_is_counted_out_again(station, source):
    crowd = await asyncio.gather(*(Listener.joined(station, bins=8) for _ in range(20)))
    assert (station.audience.viewers, len(station.audience.views)) == (20, 1)
    assert len(station.unit("s").broadcaster._groups) == 1
    await play(source, sine(3000, -6, samples_for(5)))
    first, *others = [await listener.rows_until(5) for listener in crowd]
    assert (others, max(first[-1]["levels_db"])) == ([first] * 19, -6)
    for listener in crowd:
        listener.leave()
    assert (station.audience.viewers, station.audience.views) == (0, {})


async def test_feeds_are_made_off_the_loop_and_no_frame_is_skipped_meanwhile(station, source, monkeypatch):
    listener, threads, may_go_on = await Listener.joined(station, bins=8), [], threading.Event()
    await listener.next("hello")
    await play(source, np.zeros(samples_for(5)))
    before, make = await listener.rows_until(5), Feed.__init__

    def slowly(*arguments):
        threads.append(threading.current_thread())
        assert may_go_on.wait(PATIENCE_S)
        make(*arguments)

    monkeypatch.setattr(Feed, "__init__", slowly)
    station.change_settings("s", {"window": "hamming"})
    newcomer = asyncio.create_task(Listener.joined(station, bins=4))
    await eventually(lambda: threads)
    await play(source, np.zeros(1024 * 10))
    may_go_on.set()
    assert (await listener.next("hello"))["window"] == "hamming"
    assert_unbroken(before + await listener.rows_until(15))
    await newcomer
    assert len(threads) >= 2
    assert threading.current_thread() not in threads


async def test_a_view_that_a_new_format_cannot_give_is_closed_and_the_others_go_on(station, source):
    high, low = await Listener.joined(station, fmin=10_000), await Listener.joined(station, fmax=1000)
    await low.next("hello")
    source.reopen(8000, 1)
    await play(source, np.zeros(4096))
    assert ((await low.next("hello"))["sample_rate"], (await low.next("row"))["frame"]) == (8000, 0)
    assert (high.viewer.close_reason.code, low.viewer.close_reason) == (1008, None)
