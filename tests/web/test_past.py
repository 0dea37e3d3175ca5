import contextlib
import datetime
import time

import numpy as np
import pytest

from hertzfall.server.history.store import Store
from hertzfall.server.model.event import Event
from support.browser import brightest
from support.history import second, spectrum
from support.signals import RATE, sine
from support.waiting import until

GREY = "#colours=grey&auto=0&min=-100&max=0"
CELL_OF_1K = 605


@pytest.fixture
def past(serve, tmp_path):
    """A service that heard 1 kHz a minute ago, and raised an alert at 3 a.m. yesterday."""
    now = int(time.time())
    night = now // 86_400 * 86_400 - 21 * 3600
    times = [*range(night - 20, night + 20), *range(now - 100, now - 1)]
    alert = Event(kind="alert", rule="<b>Hum", source="s", start=night, seen=night + 10, end=night + 10, level_db=-20)
    with contextlib.closing(Store(tmp_path / "history.sqlite")) as store:
        store.write([row for t in times for row in second(t, spectrum(**{f"at_{CELL_OF_1K}": -20}))], [alert])
    service = serve("s=tone:5000", data_dir=str(tmp_path))
    service.night = night
    return service


def test_a_page_that_has_just_opened_is_filled_with_the_recent_past(past, visit):
    page = visit(past.url + GREY + "&span=60")
    line = until(lambda: (line := page.brightness()[-20]).max() > 150 and [line])[0]
    assert brightest(line) == pytest.approx(page.label_x("1k"), abs=2)


def test_the_history_reaches_last_night_by_its_event_or_by_its_time(past, visit):
    page = visit(past.url + GREY + "&view=history")
    page.press("Week")
    page.tab.get_by_role("cell", name="<b>Hum").click()
    x, y = page.label_x("03:00:00"), page.texts()["1k"][1]
    column = until(lambda: (column := page.pixels()[30:450, round(x)].mean(axis=1)).max() > 150 and [column])[0]
    assert 30 + brightest(column) == pytest.approx(y, abs=2)
    page.point_at(x - 0.42 * 900, y)
    assert until(lambda: "no data" in page.tab.inner_text("#cursor"))
    table = np.genfromtxt(page.saved("CSV"), delimiter=",", skip_header=1)
    assert np.nanmax(table[:, 6:]) == -20
    page.press("Now")
    until(lambda: "03:00:00" not in page.texts())
    page.tab.get_by_label("Go to a time").fill(
        datetime.datetime.fromtimestamp(past.night + 1, datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    )
    assert page.label_x("03:00:00") == pytest.approx(x, abs=20)


def test_the_reading_under_a_resting_pointer_follows_the_history(past, visit):
    page = visit(past.url + GREY + f"&view=history&range=20&at={past.night + 10}")
    page.point_at(page.label_x("03:00:00"), page.texts()["1k"][1])
    until(lambda: "dB" in page.tab.inner_text("#cursor"))
    for _ in range(10):
        page.tab.keyboard.press("ArrowLeft")
    assert until(lambda: "no data" in page.tab.inner_text("#cursor"))


def test_an_alert_is_marked_on_the_waterfall_and_a_click_goes_to_it(scripted):
    source, page = scripted(rules=[{"name": "Too loud", "kind": "level", "above": -20}])
    page.follow(source, np.r_[sine(1000, -40, RATE), sine(1000, -6, RATE // 2)])
    source.play(sine(1000, -40, 12 * RATE))
    top, bottom = page.fall()[1::2]
    until(lambda: page.texts().get("Too loud", (0, 0))[1] > (top + bottom) / 2)
    source.end()
    page.until_state("ended")
    page.tab.mouse.click(*page.on_screen(*page.texts()["Too loud"]))
    page.tab.get_by_role("button", name="Resume").wait_for()
    assert page.texts()["Too loud"][1] == pytest.approx(top + (bottom - top) / 4, abs=12)


def test_with_history_off_the_view_says_so(serve, visit):
    page = visit(serve("tone:1", history=False).url + "#view=history")
    assert until(lambda: "History is switched off" in page.texts())
