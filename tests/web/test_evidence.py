"""Leaving a span out, naming a sound, and saving last night's report, in the page."""

import json
import time
import zipfile

from support.waiting import until
from support.week import sound, write_events, write_levels


def test_a_span_is_left_out_by_a_drag_and_last_nights_download_lists_it(serve, visit, tmp_path):
    midnight = int(time.time()) // 86_400 * 86_400 - 9 * 86_400
    write_levels(tmp_path / "history.sqlite", midnight, [-60] * 225, 16, name="bedroom")
    write_events(tmp_path / "history.sqlite", [sound(47.3, midnight + 1800, 900, name="bedroom")])
    page = visit(serve("tone:1", data_dir=str(tmp_path)).url + "#view=history&recorded=bedroom&range=3600")
    page.press("Choose a span")
    page.point_at(page.label_x("00:10"), 200)
    page.tab.mouse.down()
    page.point_at(page.label_x("00:20"), 200)
    page.tab.mouse.up()
    page.tab.get_by_label("Reason").fill("<b>my own door")
    page.press("Leave it out")
    until(lambda: "10 min · <b>my own door" in page.tab.inner_text("#exclusions"))
    page.tab.get_by_text("Place, microphone and periods").click()
    page.tab.get_by_label("Place", exact=True).fill("attic")
    page.press("With clips and tables")
    with page.saved("Of last night").open("rb") as file:
        report = json.loads(zipfile.ZipFile(file).read("report.json"))
    assert (report["start"], report["site"]["place"]) == (midnight - 3600, "attic")
    assert [(each["reason"], round(each["share"] * 8 * 60)) for each in report["excluded"]] == [("<b>my own door", 10)]
    page.press("Count it again")
    page.tab.locator("#exclusions li").wait_for(state="detached")
    page.tab.get_by_role("cell", name="47.3 Hz").click()
    page.tab.get_by_label("Name of the sound").fill("<i>heat pump")
    page.press("Name it")
    page.tab.get_by_role("cell", name="<i>heat pump").wait_for()
