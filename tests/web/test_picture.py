import datetime
import re

import numpy as np
import pytest
from PIL import Image

from hertzfall.server.analysis.colours import palette
from support.browser import brightest
from support.client import assert_unbroken
from support.signals import RATE, click, sine
from support.waiting import until

GREY = "colours=grey&auto=0&min=-100&max=0"


def time_labels(page):
    """Return (seconds into the day, y) for each label of the time axis."""
    labels = [(re.fullmatch(r"(\d\d):(\d\d):(\d\d)", text), y) for text, (_, y) in page.texts().items()]
    return [(3600 * int(match[1]) + 60 * int(match[2]) + int(match[3]), y) for match, y in labels if match]


@pytest.mark.parametrize(("axis", "ratio"), [("log", 1), ("log", 2), ("linear", 1), ("mel", 1.5)])
def test_a_tone_lights_the_column_where_the_axis_says_it_is(tones, visit, axis, ratio):
    page = visit(f"{tones.url}#{GREY}&source=pair&channel=2&span=2&axis={axis}", 1700, device_scale_factor=ratio)
    x = (page.label_x("4k") + page.label_x("6k")) / 2 if axis == "linear" else page.label_x("5k")
    line = until(lambda: (line := page.brightness()[8]).max() > 150 and [line])[0]
    assert brightest(line) == pytest.approx(x * ratio, abs=1 + ratio / 2)
    assert (
        page.tab.evaluate("document.querySelector('canvas').width") == line.size
    )  # one pixel for each of the screen's


def test_low_frequencies_on_a_log_axis_are_smooth(scripted):
    source, page = scripted("span=2")
    source.play(sine(60, -10, RATE))
    source.end()
    page.until_state("ended")  # or the line may show the tone's onset
    page.settle()
    line = until(lambda: (line := page.brightness()[20]).max() > 150 and [line])[0]
    lobe = line[round(page.label_x("30")) : round(page.label_x("100"))]
    assert np.abs(np.diff(lobe)).max() < 12
    assert np.unique(lobe).size > 25


@pytest.mark.parametrize("span", [15, 120])
def test_a_click_lies_where_the_time_axis_says_even_when_rows_are_merged(scripted, cleanup, span):
    source, page = scripted(f"span={span}&min=-120&max=-50")
    watcher = cleanup.enter_context(source.service.watch(bins=1))
    watcher.next("hello")
    source.play(np.zeros(2 * RATE))
    page.follow(source, click(2 * RATE, RATE))
    source.play(np.zeros(8 * RATE))
    source.end()
    rows = watcher.rows_until(source.service.until_state("ended")["frames"])
    assert_unbroken(rows)
    page.until_state("ended")
    when = datetime.datetime.fromtimestamp(max(rows, key=lambda row: row["levels_db"][0])["time"], datetime.UTC)
    (first_s, first_y), *_, (last_s, last_y) = time_labels(page)
    pixels_per_s = (last_y - first_y) / ((last_s - first_s) % 86_400)
    after_s = (3600 * when.hour + 60 * when.minute + when.second + when.microsecond / 1e6 - first_s) % 86_400
    column = page.brightness()[:, round(page.label_x("1k"))]
    expected_y = first_y + after_s * pixels_per_s - page.fall()[1]
    assert column.max() > 150
    assert brightest(column) == pytest.approx(expected_y, abs=2 + 0.4 * abs(pixels_per_s))


def test_a_gap_is_marked(scripted):
    source, page = scripted()
    source.play(sine(1000, -10, RATE))
    source.sink.mark_gap()
    source.play(sine(1000, -10, RATE))
    assert until(lambda: any(text.startswith("audio lost") for text in page.texts()))
    assert until(lambda: "1 gap" in page.tab.inner_text("#losses"))


def test_what_is_drawn_survives_zoom_resize_colours_range_and_axis(scripted):
    source, page = scripted("span=5")
    page.follow(source, np.r_[sine(1000, -10, RATE), sine(5000, -10, RATE)])
    source.end()
    page.until_state("ended")

    def first_tone_is_there():
        page.settle()
        lines = page.brightness()
        return abs(brightest(lines[round(0.24 * len(lines))]) - page.label_x("1k")) < 3

    assert first_tone_is_there()
    page.point_at(page.label_x("1k"), 100)
    page.tab.mouse.wheel(0, -300)
    page.point_at(0, 0)
    until(lambda: "fmin=" in page.url)
    assert first_tone_is_there()
    page.tab.set_viewport_size({"width": 1100, "height": 800})
    assert first_tone_is_there()
    page.tab.get_by_label("Colours").select_option("ice")
    page.tab.get_by_label("Lowest level").fill("-60")
    page.press("Mel")
    assert first_tone_is_there()


def test_pausing_holds_the_picture_and_a_minute_back_is_still_there(scripted):
    source, page = scripted("events=0", history=False)  # marks and the recorded past may arrive during a pause
    source.play(sine(1000, -10, 4 * RATE))
    page.until_peak("1000.")
    page.tab.keyboard.press("Space")
    page.tab.get_by_role("button", name="Resume").wait_for()
    held = page.brightness()
    for _ in range(45):
        source.play(sine(5000, -10, 2 * RATE))
        page.settle()
    assert np.array_equal(page.brightness(), held)
    page.press("Resume")
    page.until_peak("5000.")
    assert brightest(page.brightness()[3]) == pytest.approx(page.label_x("5k"), abs=2)
    for _ in range(40):
        page.tab.keyboard.press("ArrowDown")
    page.settle()
    assert brightest(page.brightness()[0]) == pytest.approx(page.label_x("1k"), abs=2)
    assert any(re.match(r"Paused, 1(\.\d)? min ago", text) for text in page.texts())


def test_average_max_hold_and_references_read_true_in_the_csv(scripted):
    source, page = scripted("axis=linear")
    source.play(sine(3000, -10, RATE))
    page.until_peak("3000.")
    page.press("Freeze")
    page.press("Max hold")
    page.press("Average")
    for _ in range(48):
        source.play(sine(3000, -30, RATE // 2) + sine(6000, -20, RATE // 2))
        page.settle()
    source.end()
    page.until_state("ended")
    table = np.genfromtxt(page.saved("CSV"), delimiter=",", names=True)
    low = table[table["frequency_hz"] < 4000]
    levels_db = {name: low[name].max() for name in ("level_db", "average_db", "max_hold_db", "reference_1_db")}
    assert levels_db == pytest.approx(
        {"level_db": -30, "average_db": -30, "max_hold_db": -10, "reference_1_db": -10}, abs=0.1
    )
    assert table["frequency_hz"][table["level_db"].argmax()] == pytest.approx(6000, abs=24_000 / len(table))


def test_persistence_reveals_a_tone_beneath_passing_sounds(scripted, random):
    source, page = scripted("persistence=1&live=0&labels=0")
    for _ in range(2):
        page.follow(source, sine(3000, -70, 2 * RATE) + np.r_[np.zeros(RATE), 0.3 * random.standard_normal(RATE)])
    source.end()
    page.until_state("ended")
    texts, pixels = page.texts(), page.pixels().mean(axis=2)
    y = round((texts["−60"][1] + texts["−80"][1]) / 2)
    row = pixels[y - 2 : y + 3].max(axis=0)
    row[: round(page.label_x("200"))] = 0
    assert brightest(row) == pytest.approx(page.label_x("3k"), abs=2)


def test_the_automatic_range_fits_the_signal(serve, visit):
    page = visit(serve("tone:3000@-62+noise:white@-100").url)
    low, high = (page.tab.get_by_label(f"{which} level") for which in ("Lowest", "Highest"))
    until(lambda: high.input_value() == "-50")
    assert -150 <= float(low.input_value()) <= -130  # the noise is at -131 dB in each bin


def test_colour_maps_rise_evenly_in_lightness(tones, visit):
    script = """async () => {
      const { COLOUR_MAPS, palette } = await import("./js/model/colours.js");
      return Object.keys(COLOUR_MAPS).map((name) => [...new Uint8Array(palette(name).buffer)]);
    }"""
    for values in visit(tones.url).tab.evaluate(script):
        srgb = np.reshape(values, (256, 4))[:, :3] / 255
        luminance = np.where(srgb > 0.04045, ((srgb + 0.055) / 1.055) ** 2.4, srgb / 12.92) @ [0.2126, 0.7152, 0.0722]
        steps = np.diff(116 * np.cbrt(luminance[15::16]))  # CIE L*, which the maps were not made with
        assert 0.7 * steps.mean() < steps.min() < steps.max() < 1.3 * steps.mean()


def test_saved_spectrograms_have_the_pages_colours(tones, visit):
    script = 'import("./js/model/colours.js").then(({ palette }) => [...new Uint8Array(palette("ember").buffer)])'
    assert np.array_equal(np.reshape(visit(tones.url).tab.evaluate(script), (256, 4))[:, :3], palette())


def test_the_png_is_the_picture_with_its_axes(serve, visit):
    service = serve("tone:3000@-10+noise:white@-80", history=False)
    page = visit(f"{service.url}#{GREY}&events=0")  # marks and the recorded past may arrive during a pause
    page.until_peak("3000.")
    page.press("Pause")
    page.settle()
    bottom = round(page.fall()[3])
    assert np.array_equal(np.asarray(Image.open(page.saved("PNG")).convert("RGB"))[:bottom], page.pixels()[:bottom])
