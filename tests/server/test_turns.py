import asyncio
from concurrent.futures import ThreadPoolExecutor

from hertzfall.server.stream.turns import Turns
from hertzfall.server.stream.view import View
from hertzfall.server.stream.viewer import Viewer


def test_a_crowd_is_woken_in_order_with_the_loop_free_in_between():
    async def wake():
        turns, crowd, counts = Turns(), [asyncio.Event() for _ in range(40)], []
        for ready in crowd:
            turns.wake(ready)
        for _ in range(3):
            await asyncio.sleep(0)
            counts.append([ready.is_set() for ready in crowd].count(True))
        return counts

    with ThreadPoolExecutor() as pool:  # the browser's loop may be running on this thread
        assert pool.submit(asyncio.run, wake()).result() == [16, 32, 40]


def test_in_a_crowd_an_event_waits_for_the_viewers_turn_and_needs_no_row_to_bring_it():
    viewer = Viewer(View())
    viewer.show_event("first", now=10.0, interval_s=0.1)
    assert viewer.ready.is_set()
    assert viewer.take() == "first"

    viewer.ready.clear()
    viewer.show_event("second", now=10.01, interval_s=0.1)
    assert not viewer.ready.is_set()
    viewer.show_status(None, now=10.2, interval_s=0.1)
    assert viewer.ready.is_set()
    assert viewer.take() == "second"
