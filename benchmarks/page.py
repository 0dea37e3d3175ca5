"""The page at 1920 × 1080 in headless Chromium: script time for each drawn frame, and the heap over time."""

import os
import shutil
import time

from playwright.sync_api import Browser, Page, sync_playwright

from .common import HERTZFALL, serving, table

WATCH_S = 15
EVERYTHING = "#average=1&hold=1&persistence=1&notes=1&a=440&b=880&harmonics=1&fmin=100&fmax=10000"
COUNT_FRAMES = """
window.drawn = 0;
const request = requestAnimationFrame;
window.requestAnimationFrame = (draw) => request((time) => { drawn++; draw(time); });
"""
# The usual way: slide the canvas down over itself, and fill a rectangle for each bin.
PLAIN = """<body style="margin:0"><canvas width=1920 height=1080></canvas><script>
const canvas = document.querySelector("canvas"), context = canvas.getContext("2d");
new WebSocket(`ws://${location.host}/api/v1/stream?bins=1920&axis=log`).onmessage = ({ data }) => {
  const levels = JSON.parse(data).levels_db;
  if (levels) requestAnimationFrame(() => {
    context.drawImage(canvas, 0, 1);
    levels.forEach((db, x) => { context.fillStyle = `hsl(${-db} 90% ${100 + db}%)`; context.fillRect(x, 0, 1, 1); });
  });
};</script>"""


def visit(browser: Browser, url: str, plain: bool = False) -> Page:
    page = browser.new_page(viewport={"width": 1920, "height": 1080}, bypass_csp=True)
    page.add_init_script(COUNT_FRAMES)
    page.goto(url + "healthz" * plain)
    if plain:
        page.set_content(PLAIN)
    page.wait_for_function("drawn > 100")
    return page


def per_frame(page: Page) -> tuple[float, float, float]:
    """Return milliseconds of all script and of all main-thread work for each frame, and frames a second."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def read() -> list[float]:
        metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
        return [metrics["ScriptDuration"], metrics["TaskDuration"], page.evaluate("drawn")]

    before = read()
    page.wait_for_timeout(1000 * WATCH_S)
    script_s, task_s, frames = (after - start for start, after in zip(before, read(), strict=True))
    page.close()
    return 1000 * script_s / frames, 1000 * task_s / frames, frames / WATCH_S


def heap_rows(page: Page, minutes: float) -> list[list[object]]:
    session, rows, start = page.context.new_cdp_session(page), [], time.monotonic()
    for step in range(1, 6):
        page.wait_for_timeout(max(0.0, 1000 * (start + step * minutes * 12 - time.monotonic())))
        session.send("HeapProfiler.collectGarbage")
        usage = session.send("Runtime.getHeapUsage")
        nodes = session.send("Memory.getDOMCounters")["nodes"]
        rows.append([step * minutes / 5, usage["usedSize"] / 1e6, usage.get("backingStorageSize", 0) / 1e6, nodes])
    return rows


if __name__ == "__main__":
    with serving(*HERTZFALL, "--port", "0", "--source", "demo") as (port, _), sync_playwright() as playwright:
        chromium, address = (
            playwright.chromium.launch(executable_path=shutil.which("chromium")),
            f"http://127.0.0.1:{port}/",
        )
        results = {
            "As it opens": per_frame(visit(chromium, address)),
            "Reassigned": per_frame(visit(chromium, address + "#reassign=1")),
            "Zoomed, with every trace, persistence and markers": per_frame(visit(chromium, address + EVERYTHING)),
            "Peer: a bare canvas waterfall": (peer := per_frame(visit(chromium, address, plain=True))),
        }
        rows = [[name, *figures, figures[0] / peer[0]] for name, figures in results.items()]
        table(["", "Script, ms a frame", "With drawing, ms", "Frames a second", "Script ÷ peer"], rows)
        heap = heap_rows(visit(chromium, address + EVERYTHING), float(os.environ.get("PAGE_MINUTES", "10")))
        table(["Minute", "Heap, MB", "Array buffers, MB", "DOM nodes"], heap)
