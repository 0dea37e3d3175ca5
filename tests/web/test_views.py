import time

import numpy as np
import pytest

from support.audio import written
from support.browser import brightest
from support.waiting import until


def shows(page, table, **expected):
    wanted = {name.replace("_", " "): text for name, text in expected.items()}
    return until(lambda: wanted.items() <= dict(page.table(table)).items())


def test_the_scope_draws_a_triggered_wave_between_its_samples(serve, visit):
    page = visit(serve("tone:12000@-6").url + "#view=scope&sweep=0.0002")
    assert shows(page, "scope-readings", True_peak="−6.00 dBFS")
    assert until(lambda: "triggered" in page.texts())
    texts, pixels = page.texts(), page.pixels()[..., 2]
    for text in ("0.02", "0.04", "0.06"):
        expected = 0.501 * np.sin(2 * np.pi * 12 * float(text))
        expected_y = texts["0.0"][1] + expected / 0.4 * (texts["0.4"][1] - texts["0.0"][1])
        column = pixels[:, round(texts[text][0])]
        column[:24] = column[-24:] = 0
        assert brightest(column) == pytest.approx(expected_y, abs=3)


def test_a_throttled_view_keeps_its_chart_waits_as_told_and_recovers(tones, visit):
    page, refused_at = visit(tones.url + "#view=bands"), []
    page.label_x("−10")

    def throttle(route):
        refused_at.append(time.monotonic())
        route.fulfill(status=429, headers={"Retry-After": "0.3"}, json={"detail": "too many", "code": "throttled"})

    page.tab.route("**/bands?*", throttle)
    page.tab.get_by_text("not up to date").wait_for()
    page.settle()
    assert "−10" in page.texts()
    assert min(np.diff(refused_at[:4])) >= 0.3  # it otherwise asks every 0.2 s
    page.tab.unroute("**/bands?*")
    page.tab.get_by_label("Width of a band").select_option("1")
    until(lambda: any(text.startswith("1/1 octave") for text in page.texts()))
    page.errors[:] = [error for error in page.errors if "429" not in error]


def test_the_meters_read_and_a_calibrator_makes_them_spl(serve, visit):
    service = serve("tone:1000@-30")
    page = visit(service.url + "#view=meters")
    until(lambda: service.get("levels")["duration_s"] > 1.6)
    assert shows(page, "meter-readings", LAF="−30.0", LAeq="−30.0")
    page.press("94 dB")
    assert shows(page, "meter-readings", LAF="94.0", LAeq="94.0")
    page.tab.get_by_label("Response file").set_input_files(
        {"name": "<b>.txt", "mimeType": "text/plain", "buffer": b"10 2\n20000 2"}
    )
    assert shows(page, "meter-readings", LAF="92.0")
    assert page.tab.inner_text("#calibrated") == "dB SPL is dBFS + 124.00; <b>.txt"
    page.press("Live")
    assert until(lambda: "dB SPL" in page.texts())


def test_bands_and_tone_views_read_a_tone_and_only_the_one_shown_asks(serve, visit):
    page = visit(serve("tone:1000@-6,3000@-46").url + "#view=bands", lists_requests=True)
    assert until(lambda: ["3150 Hz", "−46.0 dBFS"] in page.table("band-readings"))
    assert page.label_x("−6") == pytest.approx(page.label_x("1k"), abs=1)
    assert np.genfromtxt(page.saved("CSV"), delimiter=",", names=True).size == 31
    page.press("Tone")
    assert shows(page, "tone-readings", THD="−40.0 dB, 1%")
    page.requests.clear()
    assert shows(page, "pitch-readings", Note="B5 +21¢")
    until(lambda: page.settle() or len(page.requests) > 4)
    assert not [url for url in page.requests if "bands" in url]


def test_the_transfer_view_reads_the_delay_and_explains_a_mono_source(serve, visit, tmp_path, random):
    noise = 0.1 * random.standard_normal(96_000)
    (path := tmp_path / "pair.wav").write_bytes(written(np.column_stack([noise, np.roll(noise, 120)])))
    page = visit(serve(str(path), "tone:1", loop=True).url + "#view=transfer")
    assert shows(page, "transfer-readings", Delay="2.5000 ms")
    page.tab.get_by_label("Source", exact=True).select_option("tone")
    assert until(lambda: any("two different channels" in text for text in page.texts()))


def test_padding_weighting_and_pre_filter_controls_reach_the_service(serve, visit):
    service = serve("tone:1000")
    page = visit(service.url)
    page.unfold()
    for label, value in (("Zero-padding", "4"), ("Weighting of the spectrum", "A"), ("Pre-filter", "highpass")):
        page.tab.get_by_label(label).select_option(value)
    until(lambda: "highpass:100" in "".join(page.texts()))
    page.tab.get_by_label("Pass above").fill("250")
    page.tab.keyboard.press("Enter")
    assert until(
        lambda: (
            {"zero_padding": 4, "weighting": "A", "prefilter": "highpass:250"}.items()
            <= service.get("settings").items()
        )
    )
