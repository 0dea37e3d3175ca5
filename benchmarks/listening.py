"""How long a click that is pushed takes to reach the page's loudspeaker, beside how long it takes to be drawn."""

import json
import shutil
import statistics
import threading
import time

import numpy as np
from playwright.sync_api import sync_playwright
from websockets.sync.client import connect

from .common import HERTZFALL, serving, table

RATE, BLOCK, CLICKS = 48_000, 480, 10
# Notes when each click will sound: when its buffer is to start, and the output's own latency.
SPY = """
window.sounded = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {
  const at = this.buffer.getChannelData(0).findIndex((value) => value > 0.2), { context } = this;
  const waitS = when + at / context.sampleRate - context.currentTime + context.outputLatency;
  if (at >= 0) sounded.push(Date.now() / 1000 + waitS);
  start.call(this, when);
};
"""


def send_clicks(port: int, sent: list[float]) -> None:
    with connect(f"ws://127.0.0.1:{port}/api/v1/push?name=p&sample_rate={RATE}&format=f32le", proxy=None) as link:
        begun = time.time()
        for number in range(100 * (CLICKS + 5)):
            time.sleep(max(0.0, begun + number * BLOCK / RATE - time.time()))
            block = (1e-3 * np.sin(np.arange(BLOCK) * np.pi / 24)).astype("<f4")
            if number >= 450 and number % 100 == 50 and len(sent) < CLICKS:
                block[0] = 0.9
                sent.append(time.time() - BLOCK / RATE)
            link.send(block.tobytes())


def delays_s(sent: list[float], arrived: list[float]) -> list[float]:
    return [min(each for each in arrived if each > when) - when for when in sent]


if __name__ == "__main__":
    with serving(*HERTZFALL, "--port", "0", "--source", "p=push", "--audio") as (port, _), sync_playwright() as tool:
        page = tool.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.add_init_script(SPY)
        times, drawn = list[float](), list[float]()
        (sender := threading.Thread(target=send_clicks, args=(port, times))).start()
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_role("button", name="Listen").click()
        with connect(f"ws://127.0.0.1:{port}/api/v1/stream?bins=1&fmin=9000&events=false", proxy=None) as rows:
            while len(times) < CLICKS or time.time() < times[-1] + 0.5:
                if json.loads(rows.recv()).get("levels_db", [-200])[0] > -75:
                    drawn.append(time.time())
        sender.join()
        heard, seen = delays_s(times, page.evaluate("sounded")), statistics.median(delays_s(times, drawn))
        table(
            ["Median, s", "Longest, s", "÷ a row's"],
            [[statistics.median(heard), max(heard), statistics.median(heard) / seen]],
        )
