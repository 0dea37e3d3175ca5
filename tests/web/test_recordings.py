"""Looking at a recording and listening to it, in the page."""

import base64

import numpy as np
import pytest
import soundfile

from support.audio import written
from support.browser import brightest, number
from support.recordings import upload
from support.signals import sine
from support.waiting import until

RATE = 8000
GREY = "#colours=grey&auto=0&min=-100&max=0"
DROP = """([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (each) => each.charCodeAt(0))], name));
  const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.querySelector("#panel").dispatchEvent(drop);
}"""
PLAYED = """() => {
  const start = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (when) {
    window.played = [...this.buffer.getChannelData(0)];
    start.call(this, when);
  };
}"""


def hum(level_db):
    """A tone throughout, and from 8 s to 16 s a hum."""
    samples = 1e-4 * np.random.default_rng(3).standard_normal(20 * RATE) + sine(1000, -30, 20 * RATE, rate=RATE)
    samples[8 * RATE : 16 * RATE] += sine(50, level_db, 8 * RATE, rate=RATE)
    return written(samples, RATE, subtype="PCM_16")


def select(page, left, top, right, bottom):
    page.tab.keyboard.down("Shift")
    page.point_at(left, top)
    page.tab.mouse.down()
    page.point_at(right, bottom)
    page.tab.mouse.up()
    page.tab.keyboard.up("Shift")


def test_a_dropped_file_is_drawn_by_its_time_of_day_and_its_sound_leads_there(serve, visit):
    page = visit(serve("tone:1000").url + GREY)
    page.until_state("running")
    page.tab.evaluate(DROP, ["<b>20260131_023000.wav", base64.b64encode(hum(-20)).decode()])
    x, y = page.label_x("02:30:04"), page.texts()["1k"][1]
    assert 30 + brightest(page.pixels()[30:450, round(x)].mean(axis=1)) == pytest.approx(y, abs=2)
    assert page.tab.inner_text("#recordings span") == "<b>20260131_023000.wav"
    page.tab.locator("#sounds button", has_text="50.00 Hz").click()
    until(lambda: "02:30:04" not in page.texts() and "02:30:08" in page.texts())
    page.point_at(page.label_x("02:30:12"), page.texts()["50"][1])
    page.tab.keyboard.press("1")
    (_, hz, _, db, when), *_ = until(lambda: (rows := page.table("markers"))[0][1] and rows)
    assert (number(hz), number(db), when[:7]) == (pytest.approx(50, abs=0.5), pytest.approx(-20, abs=1), "02:30:1")
    labels = [line.split("\t") for line in page.saved("Save as labels").read_text().splitlines()]
    (start, end, text), (mark, low, high) = labels[2:]
    assert (float(start), float(end), float(low), float(high)) == pytest.approx((8, 16, 49, 51), abs=0.5)
    assert (text.startswith("50.00 Hz"), mark) == (True, "\\")
    page.tab.go_back()
    page.tab.get_by_role("region", name="Peaks").wait_for()


def test_a_box_is_heard_shifted_saved_and_laid_over_one_from_another_recording(serve, visit):
    service = serve("tone:1000")
    upload(service, hum(-20), "before.wav"), upload(service, hum(-32), "after.wav")
    page = visit(service.url + GREY + "&view=recordings")

    def select_the_hum():
        left, right = page.label_x("0:10"), page.label_x("0:14")
        # The mean spectrum's axis has these labels too, and is drawn later.
        top, bottom = (next(y for text, _, y in page.tab.evaluate("spy.texts") if text == hz) for hz in ("100", "20"))
        select(page, left, top, right, bottom - 5)
        return number(until(lambda: (text := dict(page.table("selection")).get("LZeq", "–")) != "–" and text))

    assert select_the_hum() == pytest.approx(-20, abs=0.1)
    samples, _ = soundfile.read(page.saved("Save WAV"))
    assert (len(samples) / RATE, abs(samples).max()) == pytest.approx((4, 0.1), rel=0.02)
    table = np.genfromtxt(page.saved("Save CSV"), delimiter=",", skip_header=1)
    assert table[table[:, 1].argmax(), 0] == pytest.approx(50, abs=1)  # half a bin, in so short a selection
    page.tab.evaluate(PLAYED)
    page.tab.keyboard.press("Space")
    played = until(lambda: page.tab.evaluate("window.played"))
    assert abs(np.fft.rfft(played, RATE)).argmax() == pytest.approx(450, abs=2)
    page.press("Compare")
    page.tab.get_by_title("after.wav", exact=True).click()
    until(lambda: "after.wav" in page.texts())
    assert select_the_hum() == pytest.approx(-32, abs=0.1)
    assert "now −12.0 dB(A)" in page.tab.inner_text("#comparisons")
    assert "Mean spectrum, dBFS" in page.texts()


def test_on_a_phone_a_file_is_picked_and_a_bad_one_says_why(serve, visit):
    page = visit(serve("tone:1000").url, 390, 700, has_touch=True)
    page.press("Recordings")
    with page.tab.expect_file_chooser() as chooser:
        page.press("Open a file…")
    chooser.value.set_files({"name": "memo.m4a", "mimeType": "audio/mp4", "buffer": b"not a memo at all"})
    until(lambda: any("memo.m4a: it is not audio" in text for text in page.texts()))
    page.tab.on("dialog", lambda dialog: dialog.accept())
    page.press("Delete memo.m4a")
    until(lambda: any(text.startswith("Drop a recording here") for text in page.texts()))


def test_the_page_has_five_places_and_a_released_address_opens_in_its_own(tones, visit):
    page = visit(tones.url + "#view=transfer")
    tabs = page.tab.get_by_role("navigation").get_by_role("button")
    until(lambda: tabs.all_inner_texts()[:5] == ["Live", "History", "Recordings", "Alerts", "Measure"])
    assert page.tab.locator("#views [aria-pressed=true]").all_inner_texts() == ["Measure", "Transfer"]
