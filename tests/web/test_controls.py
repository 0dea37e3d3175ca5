import re
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from support.browser import number
from support.signals import RATE, sine
from support.waiting import until


def choices(page):
    return dict(parse_qsl(urlsplit(page.url).fragment))


def band(page):
    return until(lambda: "fmax" in (now := choices(page)) and (float(now["fmin"]), float(now["fmax"])))


@pytest.fixture
def page(tones, visit):
    page = visit(tones.url)
    until(lambda: len(page.table("peaks")) == 2)
    return page


def test_peaks_are_listed_and_labelled(page):
    assert page.table("peaks") == [["3000.00", "F♯7 +23¢", "−10.0"], ["750.00", "F♯5 +23¢", "−30.0"]]
    assert page.label_x("3000 Hz  −10 dB") == pytest.approx(page.label_x("3k"), abs=1.5)


def test_the_cursor_reads_frequency_note_level_and_time(tones, visit):
    page = visit(f"{tones.url}#fmin=2900&fmax=3100&span=2")
    until(lambda: len(page.hellos()) == 2)
    page.point_at(page.label_x("3000"), page.fall()[1] + 10)
    readout = page.tab.locator("#cursor span")
    hz, note, level, time = until(lambda: "−10." in (texts := readout.all_text_contents())[2] and texts)
    assert (number(hz), note, number(level)) == (pytest.approx(3000, abs=0.3), "F♯7 +23¢", pytest.approx(-10, abs=0.05))
    assert re.fullmatch(r"\d\d:\d\d:\d\d\.\d\d", time)


def test_two_markers_snap_to_peaks_and_give_differences_and_a_ruler_follows(page):
    page.tab.locator("#peaks tbody tr").nth(1).click()
    page.tab.mouse.click(*page.on_screen(page.label_x("3k") + 4, 100))
    until(lambda: len(page.table("markers")[2][1]) > 0)
    assert page.table("markers")[2] == ["Δ", "+2250.0", "+24.0 st", "+20.0", ""]
    page.tab.keyboard.press("h")
    assert page.label_x("4") == pytest.approx(page.label_x("3k"), abs=1.5)
    page.point_at(page.label_x("A"), 100)
    page.tab.mouse.down()
    page.point_at(page.label_x("1k"), 100)
    page.tab.mouse.up()
    assert until(lambda: abs(page.label_x("2") - page.label_x("2k")) < 2)
    assert "fmin" not in choices(page)


def test_the_wheel_zooms_about_the_pointer_and_asks_for_that_band_and_a_double_click_resets(page):
    x = page.label_x("3k")
    page.point_at(x, 400)
    page.tab.mouse.wheel(0, -500)
    fmin, fmax = band(page)
    assert fmax / fmin < 20
    assert page.label_x("3k") == pytest.approx(x, abs=1.5)
    whole, zoomed = until(lambda: len(hellos := page.hellos()) == 2 and hellos)
    assert (zoomed["fmin"], zoomed["fmax"]) == pytest.approx((fmin, fmax), abs=0.01)
    assert zoomed["bins"] == whole["bins"] == page.fall()[2] - page.fall()[0]
    page.tab.mouse.down()
    page.point_at(x - 120, 405)
    page.tab.mouse.up()
    assert until(lambda: abs(page.label_x("3k") - (x - 120)) < 1.5)
    page.tab.mouse.dblclick(*page.on_screen(x, 400))
    until(lambda: len(page.hellos()) == 1 and not choices(page))
    assert page.label_x("3k") == x


def test_on_a_phone_everything_fits_and_a_pinch_zooms(tones, visit):
    page = visit(tones.url, 390, 780, device_scale_factor=3, has_touch=True, is_mobile=True)
    page.until_state("running")
    script = "(nodes) => nodes.filter((n) => n.checkVisibility()).map((n) => n.getBoundingClientRect().toJSON())"
    boxes = page.tab.locator("button, select, input, #meter, #clip, #state, h1").evaluate_all(script)
    assert all(box["left"] >= 0 and box["right"] <= 390 for box in boxes)
    for i, a in enumerate(boxes):
        assert not [
            b
            for b in boxes[:i]
            if all(a[p] < b[q] - 0.5 and b[p] < a[q] - 0.5 for p, q in (("left", "right"), ("top", "bottom")))
        ]
    assert page.tab.locator("#stage canvas").bounding_box()["height"] > 780 / 2
    assert page.tab.locator("header").bounding_box()["height"] < 90  # two rows
    touch = page.tab.context.new_cdp_session(page.tab)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 120), ("touchEnd", None)):
        points = [{"x": 220 + side * apart, "y": 400, "id": side + 1} for side in (-1, 1)] if apart else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert until(lambda: np.log(24_000 / 20) / np.ptp(np.log(band(page))) == pytest.approx(4, rel=0.05))


def test_the_url_restores_the_view(page, visit):
    for key in "xnca+[":
        page.tab.keyboard.press(key)
    page.tab.get_by_label("Source", exact=True).select_option("pair")
    until(lambda: page.tab.get_by_label("Channel").is_enabled())
    page.tab.get_by_label("Channel").select_option("2")
    until(lambda: choices(page).get("channel") == "2")
    again = visit(page.url)
    assert until(lambda: len(again.hellos()) == 2)
    assert [(hello["source"], hello["channel"], hello["axis"]) for hello in again.hellos()] == [
        ("pair", 2, "linear")
    ] * 2
    assert again.label_x("C9") == page.label_x("C9")
    assert (again.tab.get_by_label("Colours").input_value(), again.tab.get_by_label("Time shown").input_value()) == (
        "lagoon",
        "30",
    )


def test_nonsense_in_the_url_falls_back_to_what_works(tones, visit):
    page = visit(
        f"{tones.url}#source=gone&channel=9&axis=x&fmin=9e9&fmax=nan&min=5&max=1&span=-1&colours=toString&view=x"
    )
    assert page.until_peak("3000.00")


def test_analysis_controls_reach_the_service_and_every_other_viewer(serve, visit):
    service = serve("tone:3000")
    first, second = visit(service.url), visit(service.url)
    shared = first.tab.get_by_role("region", name="Analysis")
    assert "affects every viewer" in shared.inner_text()
    shared.get_by_label("FFT size").select_option(label="16384 · 2.9 Hz · 341 ms")
    first.unfold()
    for label, value in (("Window", "flat-top"), ("Overlap", "0.5"), ("Averaging", "linear")):
        shared.get_by_label(label, exact=True).select_option(value)
    wanted = {"fft_size": 16_384, "window": "flat-top", "overlap": 0.5, "averaging": "linear"}
    assert until(lambda: wanted.items() <= service.get("settings").items())
    assert until(lambda: second.tab.get_by_label("Averaging", exact=True).input_value() == "linear")


def test_the_meter_reads_the_level_and_lights_when_it_clips(scripted):
    source, page = scripted()
    until(lambda: source.play(sine(1000, -20, RATE // 5)) or page.tab.inner_text("#level") == "−20.0 dBFS")
    assert page.tab.get_attribute("#clip", "data-lit") == "false"
    source.play(np.clip(sine(1000, 6, RATE // 5), -1, 1))
    page.tab.get_by_role("img", name="Clipping", exact=True).wait_for()


def test_the_keyboard_reaches_labelled_controls_with_visible_focus_and_a_help_sheet(page):
    script = """() => { const node = document.activeElement;
      return [node.ariaLabel || node.textContent, getComputedStyle(node).outlineStyle]; }"""
    for _ in range(20):
        page.tab.keyboard.press("Tab")
        label, outline = page.tab.evaluate(script)
        assert label
        assert outline == "solid"
    page.point_at(0, 0)
    page.tab.mouse.click(*page.on_screen(5, 5))
    page.tab.keyboard.press("?")
    assert "Harmonic ruler" in page.tab.get_by_role("dialog").inner_text()
