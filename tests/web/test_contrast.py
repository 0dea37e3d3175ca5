"""All text has the contrast that WCAG 2 asks for at level AA, as Chromium computes and draws it."""

from pathlib import Path

from support.audio import written
from support.recordings import upload
from support.scenes import lines

MIN_CONTRAST = 4.5
CONTRAST = (Path(__file__).parent / "contrast.js").read_text("utf-8")
# Notes each colour that a canvas writes in, with the pixel that lies under its first text. A fading label is left out.
NOTE_DRAWN_TEXTS = """() => {
  const proto = CanvasRenderingContext2D.prototype;
  const original = proto.fillText;
  proto.fillText = function (text, x, y, ...rest) {
    const texts = (this.canvas.drawnTexts ??= new Map());
    const inward = { left: 2, right: -2 }[this.textAlign] ?? 0;
    if (text && this.globalAlpha === 1 && !texts.has(this.fillStyle)) {
      const point = this.getTransform().transformPoint({ x: x + inward, y });
      const under = this.getImageData(point.x, point.y, 1, 1).data.slice(0, 3);
      texts.set(this.fillStyle, [text, this.fillStyle, `rgb(${under})`]);
    }
    original.call(this, text, x, y, ...rest);
  };
}"""
# In one step, or the page's own delayed update of the address could come between.
GO_TO = "(view) => { history.replaceState(null, '', `#view=${view}`); dispatchEvent(new Event('hashchange')); }"
IN_EVERY_VIEW = ["header", "#bars", "#shared-panel", "#extras", "dialog"]  # checked once, with the last
# Each view, with something that is there once it has its content.
VIEWS = {
    "spectrum&a=150&b=250&harmonics=1": "#sounds button",
    "overview": "#overview li",
    "follow&follow=150": "#sounds [aria-pressed=true]",
    "history": "#events tr.tone",
    "recordings": "#sounds button",
    "alerts": "#rules li",
    "meters": "#view-panel section",
    "bands": "#view-panel section",
    "scope": "#view-panel section",
    "tone": "#view-panel section",
    "transfer&sources=1": "#sources li",
}


def test_text_stands_out_in_every_view_whether_pressed_or_hovered_and_in_every_state(scripted):
    source, page = scripted(audio=True, rules=[{"name": "loud", "kind": "level", "above": -60}])
    upload(source.service, written(lines({50: -30}, 5, rate=8000), 8000, subtype="PCM_16"))
    source.play(lines({50: -40, 150: -30, 250: -40}, 5))
    page.tab.evaluate(NOTE_DRAWN_TEXTS)
    page.tab.keyboard.press("?")
    page.tab.keyboard.press("Escape")
    failures = {}
    for view, content in VIEWS.items():
        page.tab.evaluate(GO_TO, view)
        page.tab.wait_for_selector(f"[data-view={view.partition('&')[0]}] {content}", state="attached")
        if view == "alerts":
            page.press("Add a rule")
        page.settle()
        found = page.tab.evaluate(CONTRAST, [MIN_CONTRAST, [] if "sources=1" in view else IN_EVERY_VIEW])
        assert found["checked"] > 100
        failures |= dict.fromkeys(found["failures"])
    assert list(failures) == []
