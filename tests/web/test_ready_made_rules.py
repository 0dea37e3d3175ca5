import pytest

from support.events import LOUD, quiet, tone
from support.waiting import until


def test_ready_made_rules_need_no_number_and_learn_offers_its_rule(scripted):
    def rules():
        return {each["name"]: each["rule"] for each in source.service.get("rules")["rules"]}

    def press(name):
        count = len(rules())
        page.tab.get_by_role("button", name=name).click()
        until(lambda: page.tab.locator("#rules li").count() > count)

    source, page = scripted("view=alerts")
    source.play(quiet(6) + tone(254, -30, 6))
    for name in ("A smoke or CO alarm", "This machine sounds different", "Something loud", "The microphone is lost"):
        press(name)
    page.tab.get_by_role("button", name="This sound stops").click()
    press("254 Hz")
    page.press("Learn")
    press("Alert me when it sounds different")
    assert {name: rule["kind"] for name, rule in rules().items()} == {
        "Smoke or CO alarm": "alarm",
        "Sounds different": "baseline",
        "Something loud": "loud",
        "Microphone lost": "lost",
        "254 Hz stops": "stops",
        "Sounds different 2": "baseline",
    }
    assert [rules()["254 Hz stops"][key] for key in ("fmin", "fmax")] == pytest.approx([249, 259], abs=0.2)
    assert "Learning" in page.tab.locator("#rules li").nth(1).inner_text()
    assert page.tab.get_by_role("button", name="Something loud").is_disabled()


def test_another_sources_alert_shows_in_any_view_and_in_the_title(serve, visit):
    service = serve("a=tone:1000@-60", "b=tone:1000@-6")
    service.http.post("rules", json={**LOUD, "name": "<b>Loud"}).raise_for_status()
    until(lambda: service.get("rules", source="b")["rules"][0]["active"])
    page = visit(service.url + "#view=recordings")
    until(lambda: page.tab.title() == "⚠ Alert: <b>Loud · a · Hertzfall")
    assert "<b>Loud on b: level above -20" in page.tab.inner_text("#alert-bar")
    page.press("Show")
    page.tab.wait_for_selector("#rules li[data-state=disconnected]")
    service.http.delete("rules", params={"name": "<b>Loud"}).raise_for_status()
    until(lambda: page.tab.title() == "b · Hertzfall" and page.tab.is_hidden("#alert-bar"))
