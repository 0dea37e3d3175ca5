import asyncio
from concurrent.futures import ThreadPoolExecutor

from hertzfall.server.stream.turns import Turns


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
