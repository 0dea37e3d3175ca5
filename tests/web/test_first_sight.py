"""What each view shows as it opens."""

import numpy as np
import pytest

from support.signals import RATE, sine
from support.waiting import until


def blue(page):
    """Return where the first series' ink is."""
    pixels = page.pixels()
    return (pixels[..., 2] > 120) & (pixels[..., 0] < 0.7 * pixels[..., 2])


def test_the_lows_are_fine_but_on_a_linear_axis_and_reassignment_is_a_switch(tones, visit):
    def asks(resolution, reassign):
        return until(
            lambda: [(each["resolution"], each["reassign"]) for each in page.hellos()] == [(resolution, reassign)]
        )

    page = visit(tones.url)
    assert asks("multi", False)
    page.press("Linear")
    assert asks("fixed", False)
    page.press("Fine lows")
    page.press("Reassign")
    assert asks("multi", True)


def test_a_view_shows_only_the_controls_that_act_on_it(tones, visit):
    page = visit(tones.url)
    page.until_state("running")
    for view, expected in [("Spectrum", [True, False, True]), ("Bands", [False, False, True]), ("All", [False] * 3)]:
        page.go_to("Measure" if view == "Bands" else "Live", view)
        labels = "FFT size", "Overlap", "Pre-filter"
        assert [page.tab.get_by_label(each).is_visible() for each in labels] == expected


def test_history_meters_and_tone_open_filled_with_what_was_heard(serve, visit):
    service = serve("tone:220@-20")
    until(lambda: service.get("levels")["duration_s"] > 4)
    page = visit(service.url + "#view=history&colours=grey&auto=0&min=-100&max=0")
    assert until(lambda: (page.pixels()[30:400].max(axis=(0, 2)) > 150)[60:].mean() > 0.25)
    for view, shown_s in [("Meters", 60), ("Tone", 12)]:
        opened_s = service.get("levels")["duration_s"]
        page.go_to("Measure", view)
        until(
            lambda view=view: (
                any("over seconds" in text for text in page.texts()) and ("A3" in page.texts()) == (view == "Tone")
            )
        )

        def reaches_before_the_opening(shown_s=shown_s, opened_s=opened_s):
            """What was drawn live is no older than the time since the view opened, however slow the machine."""
            is_drawn = blue(page)[120:400, round(page.label_x(f"−{shown_s}")) : -14].any(axis=0)
            oldest_s = shown_s * (1 - is_drawn.argmax() / is_drawn.size) if is_drawn.any() else 0
            return oldest_s > service.get("levels")["duration_s"] - opened_s + 2

        until(reaches_before_the_opening)


def test_each_card_of_all_has_a_live_picture_and_its_sounds_while_it_is_shown(serve, visit):
    service = serve("hum=tone:50@-30", "whine=tone:5000@-30")
    page = visit(service.url + "#view=overview")
    page.tab.get_by_role("button", name="hum").filter(has_text="50 Hz mains").wait_for()
    script = """(canvases) => canvases.map((canvas) => {
      const red = canvas.getContext("2d").getImageData(0, 0, canvas.width, 1).data.filter((_, i) => i % 4 === 0);
      return 20 * 1200 ** ((red.indexOf(Math.max(...red)) + 0.5) / canvas.width);
    })"""
    assert until(
        lambda: page.tab.locator("#overview canvas").evaluate_all(script) == pytest.approx([50, 5000], rel=0.05)
    )
    page.press("Spectrum")
    until(lambda: len(page.hellos()) == 1)


def test_fast_bands_fall_at_once_and_the_peak_hold_stays(scripted):
    source, page = scripted("view=bands&fast=1&peak=1")
    source.play(sine(1000, -10, 2 * RATE))
    until(lambda: page.texts().get("−10") and ["1000 Hz", "−10.0 dBFS"] in page.table("band-readings"))
    until(lambda: source.play(sine(1000, -40, RATE // 5)) or ["1000 Hz", "−40.0 dBFS"] in page.table("band-readings"))
    table = np.genfromtxt(page.saved("CSV"), delimiter=",", names=True)
    assert table[table["nominal_hz"] == 1000]["peak_db"] == pytest.approx(-10, abs=0.1)


def test_the_trace_dims_when_the_input_stops(scripted):
    source, page = scripted("labels=0")
    source.play(sine(1000, -10, RATE))
    trace = np.s_[: round(page.fall()[1]) - 40, round(page.fall()[0]) :]
    until(lambda: blue(page)[trace].sum() > 100)
    source.end()
    until(lambda: blue(page)[trace].sum() < 10)
