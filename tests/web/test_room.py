"""Measuring a room, in the page."""

import numpy as np
import pytest

from support.audio import written
from support.browser import number
from support.rooms import RATE, made_room, recording
from support.waiting import until

PLAYED = """() => {
  const start = AudioBufferSourceNode.prototype.start;
  window.played = [];
  AudioBufferSourceNode.prototype.start = function () {
    played.push(this.buffer.duration);
    start.call(this);
  };
}"""


def open_file(page, label, name, samples):
    file = {"name": name, "mimeType": "audio/wav", "buffer": written(samples, RATE)}
    page.tab.get_by_label(label, exact=True).set_input_files(file)


def test_recordings_are_measured_laid_over_each_other_averaged_and_saved(serve, visit):
    page = visit(serve("tone:1000@-20", history=False).url + "#view=meters")
    until(lambda: ["Momentary", "−23.0 LUFS"] in page.table("loudness-readings"))
    page.go_to("Room")

    def t30_s():
        return number(rows[5][3]) if (rows := page.table("room-octaves")) else None

    open_file(page, "A recording of the sweep", "<b>sofa</b>.wav", recording())
    until(lambda: t30_s() == pytest.approx(0.8, abs=0.03))
    open_file(page, "A ready impulse response", "desk.wav", made_room(0.4))
    until(lambda: t30_s() == pytest.approx(0.4, abs=0.03))
    assert page.tab.locator("#rooms span").all_inner_texts() == ["desk.wav", "<b>sofa</b>.wav"]
    page.press("Average the ticked")
    until(lambda: t30_s() == pytest.approx(0.6, abs=0.03))
    hz, levels_db = np.loadtxt(page.saved("Save response"), comments="*").T
    assert levels_db[hz > 1000].mean() == pytest.approx(10 * np.log10((0.25 + 1) / 2), abs=0.5)
    for chart, text in (
        ("Decay times", "Clarity C50"),
        ("Impulse", "Its envelope"),
        ("Distortion", "An impulse response"),
    ):
        page.press(chart)
        until(lambda text=text: any(each.startswith(text) for each in page.texts()))

    open_file(page, "A recording of the sweep", "music.wav", made_room())
    page.tab.get_by_text("music.wav was not measured. No sweep was found").wait_for()


def test_the_browser_plays_the_level_check_step_by_step_until_it_is_stopped(serve, visit):
    service = serve("noise:white@-60", history=False)
    page = visit(service.url + "#view=room")
    page.until_state("running")
    page.tab.evaluate(PLAYED)
    page.tab.click("#room-measure")
    until(lambda: page.tab.evaluate("played.length") > 1)
    assert page.tab.evaluate("played.slice(0, 2)") == pytest.approx([0.8, 0.8], abs=0.01)
    page.press("Stop")
    until(lambda: page.tab.inner_text("#room-measure") == "Measure")
    assert service.get("rooms/take")["state"] == "stopped"
