"""The page in Chromium, read as a user reads it: by its pixels and by the text that it draws."""

import base64
import io
import re

import numpy as np
from PIL import Image

from .waiting import PATIENCE_S, until

# Remembers the texts of the latest picture with their places, what sockets get, and where the waterfall went.
_SPY = """
window.spy = { texts: [], sockets: [], messages: 0, fall: null };
const proto = CanvasRenderingContext2D.prototype;
const after = (name, note) => {
  const original = proto[name];
  proto[name] = function (...args) { if (this.canvas.isConnected) note(...args); return original.apply(this, args); };
};
after("setTransform", () => { spy.texts = []; spy.fall = null; });
after("fillText", (text, x, y) => spy.texts.push([text, x, y]));
after("drawImage", (...args) => {
  if (args.length === 9) spy.fall = [args[5], spy.fall?.[1] ?? args[6], args[5] + args[7], args[6] + args[8]];
});
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    spy.sockets.push(this);
    this.addEventListener("message", ({ data }) => {
      spy.messages++;
      if (typeof data === "string" && data.includes('"hello"')) this.hello = JSON.parse(data);
    });
  }
};
"""


def number(text):
    return float(re.search(r"[-+]?[\d.]+", text.replace("−", "-"))[0])


class Page:
    def __init__(self, context, url, lists_requests):
        self.errors = []
        self.tab = context.new_page()
        self.tab.set_default_timeout(1000 * PATIENCE_S)
        self.tab.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.tab.on("pageerror", lambda error: self.errors.append(str(error)))
        if lists_requests:  # which costs a tenth of a test, since the page has so many modules
            self.requests = []
            self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.add_init_script(_SPY)
        self.tab.goto(url)

    @property
    def url(self):
        return self.tab.evaluate("location.href")

    def follow(self, source, samples):
        """Play in pieces so short that the page takes each before the next, and few rows are merged."""
        for start in range(0, len(samples), 4096):
            source.play(samples[start : start + 4096])
            self.settle()

    def until_state(self, state):
        self.tab.wait_for_selector(f"body[data-state={state}]")

    def settle(self):
        """Wait until the next picture has been drawn."""
        self.tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def texts(self):
        """Return {text: (x, y)} of what is written on the canvas."""
        return {text: (x, y) for text, x, y in self.tab.evaluate("spy.texts")}

    def label_x(self, text):
        return until(lambda: self.texts().get(text))[0]

    def fall(self):
        """Return the waterfall's left, top, right and bottom on the canvas."""
        return until(lambda: self.tab.evaluate("spy.fall"))

    def hellos(self):
        return self.tab.evaluate("spy.sockets.filter((s) => s.readyState === 1 && s.hello).map((s) => s.hello)")

    def pixels(self):
        address = until(lambda: self.tab.evaluate("document.querySelector('#stage canvas')?.toDataURL()"))
        png = base64.b64decode(address.partition(",")[2])
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), float)

    def brightness(self):
        """Return the waterfall's lines, and zero in the margins, so that columns match `label_x`."""
        ratio = self.tab.evaluate("devicePixelRatio")
        left, top, right, bottom = (round(edge * ratio) for edge in self.fall())
        lines = self.pixels()[top:bottom].mean(axis=2)
        lines[:, :left] = lines[:, right:] = 0
        return lines

    def on_screen(self, x, y):
        box = self.tab.locator("#stage canvas").bounding_box()
        return box["x"] + x, box["y"] + y

    def point_at(self, x, y):
        self.tab.mouse.move(*self.on_screen(x, y))

    def table(self, name):
        script = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
        return [row for row in self.tab.locator(f"#{name} tbody tr").evaluate_all(script) if any(row)]

    def until_peak(self, text):
        """Wait until the loudest peak's frequency starts so."""
        return until(lambda: any(row[0].startswith(text) for row in self.table("peaks")[:1]))

    def press(self, name):
        self.tab.get_by_role("button", name=name, exact=True).click()

    def go_to(self, *tabs):
        for name in tabs:
            self.tab.get_by_role("navigation").get_by_role("button", name=name, exact=True).click()

    def unfold(self):
        self.tab.get_by_role("region", name="Analysis").get_by_text("More", exact=True).click()

    def saved(self, button):
        with self.tab.expect_download() as download:
            self.press(button)
        return download.value.path()


def brightest(values):
    """Return the middle of the brightest stretch, as a coordinate."""
    return np.flatnonzero(values >= values.max() - 1).mean() + 0.5
