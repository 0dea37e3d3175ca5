import csv
import re

import numpy as np
import pytest
from PIL import Image

from support.scenes import lines
from support.waiting import until


def test_steady_sounds_head_the_panel_and_choosing_one_marks_its_lines(scripted):
    source, page = scripted()
    source.play(lines({50: -40, 150: -30, 250: -40, 7000: -60}, 5))
    hum = page.tab.locator("#sounds button").filter(has_text="mains")
    assert re.match(r"150\.00 Hz\s+−30\.0 dB\s+since \d\d:\d\d:\d\d\s+Probably 50 Hz mains", hum.inner_text())
    assert (page.tab.inner_text("#panel").startswith("Steady sounds"), page.tab.locator("#sounds button").count()) == (
        True,
        2,
    )
    hum.click()
    assert [page.label_x("50.00"), page.label_x("250.00") > page.label_x("200")] == [
        pytest.approx(page.label_x("50"), abs=2),
        True,
    ]
    hum.click()
    until(lambda: "250.00" not in page.texts())
    source.end()
    page.tab.get_by_text("None now").wait_for()


def test_a_sound_is_one_mark_on_the_waterfall_which_is_named_under_the_pointer(scripted):
    source, page = scripted()
    source.play(lines({50: -40, 150: -30, 250: -40}, 5))
    page.tab.locator("#sounds button").click()
    x, (_, top, _, _) = page.label_x("50.00"), page.fall()
    page.point_at(page.label_x("150.00") - 8, top + 40)
    assert until(lambda: [text for text in page.texts() if "mains" in text and "since" in text])
    page.point_at(x - 8, top + 40)
    until(lambda: not [text for text in page.texts() if "mains" in text])


def test_weak_lines_are_folded_away_and_a_cause_says_what_to_check(scripted):
    source, page = scripted()
    source.play(lines({1013: -30, 1790: -33, 2741: -36, 4339: -39, 6007: -42, 50: -30}, 5))
    page.tab.get_by_text("Check transformers").wait_for()
    more, shown = page.tab.get_by_role("button", name="weaker lines"), page.tab.locator("#sounds button:visible")
    assert (more.inner_text(), shown.count()) == ("Show 2 weaker lines", 4)
    more.click()
    assert (more.inner_text(), shown.count()) == ("Hide 2 weaker lines", 6)


def test_the_chosen_sound_is_named_renamed_and_unnamed_and_its_name_stays_text(scripted):
    source, page = scripted()
    source.play(lines({127: -40, 254: -30}, 5))
    sound, name = page.tab.locator("#sounds button"), page.tab.get_by_label("Name of the sound at 254.00 Hz")
    sound.click()
    name.fill("fridge")
    page.press("Name it")
    sound.get_by_text("fridge").wait_for()
    page.press("Follow 254 Hz")
    until(lambda: "fridge" in page.texts())
    name.fill("<b>pump")
    page.press("Rename")
    until(lambda: "<b>pump" in page.texts() and sound.inner_text().startswith("<b>pump\n254.00 Hz"))
    page.press("All")
    page.tab.get_by_text("<b>pump · 254.0 Hz").wait_for()
    page.tab.go_back()
    page.press("Remove the name")
    until(lambda: sound.inner_text().startswith("254.00 Hz"))
    assert (source.service.get("names")["names"], name.input_value()) == ([], "")


def test_on_a_phone_readings_are_kept_across_a_reload_compared_saved_and_removed(serve, visit):
    service = serve("tone:1000@-40+noise:white@-90")
    page = visit(f"{service.url}#view=follow&follow=1000", 390, 780, has_touch=True, is_mobile=True)
    page.tab.get_by_label("Name of this place").fill("=<b>hall")
    keep, rows = page.tab.get_by_role("button", name="Keep"), page.tab.locator("#kept-readings li")
    keep.tap()
    box = keep.bounding_box()
    assert (box["y"] > 780 / 2, box["x"] + box["width"] <= 390, box["height"]) == (True, True, 44)
    page.tab.evaluate(
        """() => {
          const stored = JSON.parse(localStorage["hertzfall-readings"]);
          const [first] = stored.readings;
          stored.readings.push({ ...first, name: "kitchen", level_db: -30 }, { ...first, unit: "dB SPL" });
          localStorage["hertzfall-readings"] = JSON.stringify(stored);
        }"""
    )
    page.tab.reload()
    assert [text.split("\n")[:2] for text in until(rows.all_inner_texts)] == [
        ["kitchen", "loudest"],
        ["=<b>hall", "−10.0 dB"],
    ]
    with page.saved("CSV").open(encoding="utf-8") as file:
        *_, hall = csv.DictReader(file)
    assert (hall["place"], hall["unit"], hall["clear_of_noise"]) == ("'=<b>hall", "dBFS", "true")
    assert [float(hall["level_db"]), float(hall["difference_db"])] == pytest.approx([-40, -10], abs=0.05)
    with Image.open(page.saved("PNG")) as picture:
        bars = np.asarray(picture.convert("RGB"))[len(page.pixels()) :]
    widths_px = (bars == (0x7C, 0xC4, 0xFF)).all(axis=2).sum(axis=1)
    assert sorted(set(widths_px))[-2:] == pytest.approx([362 / 2, 362], abs=2)  # 10 dB of 20
    page.press("Remove kitchen")
    until(lambda: [text.split("\n")[:2] for text in rows.all_inner_texts()] == [["=<b>hall", "loudest"]])
