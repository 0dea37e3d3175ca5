import pytest

from support.events import LOUD
from support.servers import Receiver
from support.waiting import until


def rows(page):
    return page.tab.locator("#rules li").all_inner_texts()


def test_a_rule_is_taken_from_the_picture_then_changed_and_removed(serve, visit):
    service = serve("tone:1000@-30+noise:pink@-70", rules=[LOUD])
    page = visit(service.url + "#view=alerts")
    until(lambda: "−30.0 / −20.0 dBFS" in "".join(rows(page)) and "fixed" in rows(page)[0])
    page.point_at(page.label_x("500"), y := until(lambda: page.texts().get("−40"))[1])
    page.tab.mouse.down()
    page.point_at(page.label_x("2k"), y)
    page.tab.mouse.up()
    page.tab.get_by_label("Name", exact=True).fill("<b>Whistle s")
    page.tab.get_by_label("For at least").fill("0")
    page.press("Save")
    until(lambda: len(rows(page)) == 2 and "<b>Whistle s\nAlert" in rows(page)[1])
    rule = service.get("rules")["rules"][1]["rule"]
    assert [rule[key] for key in ("fmin", "fmax", "above", "unit")] == [
        *(pytest.approx(each, rel=0.03) for each in (500, 2000, -40)),
        "dBFS",
    ]
    page.press("Edit")
    page.tab.get_by_label("Level, dB").fill("-10")
    page.tab.get_by_label("Name", exact=True).fill("Other")
    page.press("Save")
    until(lambda: len(rows(page)) == 2 and "Other\nQuiet" in rows(page)[1])
    page.tab.once("dialog", lambda dialog: dialog.accept())
    page.press("Remove")
    until(lambda: len(rows(page)) == 1)


def test_a_target_is_tested_with_a_button_that_a_viewer_does_not_get(serve, visit, cleanup):
    receiver = cleanup.enter_context(Receiver())
    service = serve("tone:1000", webhook=receiver.url, token="control", view_token="view")
    page, viewer = (visit(f"{service.url}?token={token}#view=alerts") for token in ("control", "view"))
    page.press("Send a test")
    until(lambda: "1 delivered" in viewer.tab.inner_text("#targets"))
    assert (
        viewer.tab.get_by_role("button", name="Send a test")
        .or_(viewer.tab.get_by_role("button", name="Add a rule"))
        .count()
        == 0
    )


def test_learn_asks_for_ten_minutes_and_says_when_there_was_too_little(serve, visit):
    service = serve("tone:1000@-30+noise:pink@-70")
    page = visit(service.url + "#view=alerts", lists_requests=True)
    until(lambda: service.http.post("baselines", params={"name": "first"}).is_success)
    page.press("Learn")
    page.tab.get_by_text("is too little").wait_for()
    assert any("baselines" in url and "seconds=600" in url for url in page.requests)


def test_a_new_baseline_rule_waits_longer_unless_a_time_was_typed(serve, visit):
    page = visit(serve("tone:1000").url + "#view=alerts")
    page.press("Add a rule")
    kind, wait = page.tab.get_by_label("Alert on"), page.tab.get_by_label("For at least")
    kind.select_option("baseline")
    assert wait.input_value() == "15"
    wait.fill("2")
    kind.select_option("level")
    assert wait.input_value() == "2"
