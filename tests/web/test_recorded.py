import pytest

from support.recorder import NIGHT, record, run_import
from support.waiting import until


@pytest.fixture
def data(tmp_path):
    assert run_import(tmp_path / "data", record(tmp_path, 0, 20), source="<b>shed") == 0
    return str(tmp_path / "data")


def test_an_imported_source_is_chosen_in_the_history_and_gets_the_notes_and_the_report(data, serve, visit):
    service = serve("tone:5000", data_dir=data)
    page = visit(service.url + "#view=history")
    page.tab.get_by_label("Recorded source").select_option(label="<b>shed, from 2020-04-04")
    until(lambda: "23:00:00" in page.texts() and "440" in str(page.table("events")))
    page.tab.get_by_label("Note", exact=True).fill("owl")
    page.press("Note at 23:00:00")
    notes = until(lambda: service.get("notes", source="<b>shed")["notes"])
    assert [(note["text"], note["time"]) for note in notes] == [("owl", NIGHT + 10)]
    assert "&lt;b&gt;shed" in page.saved("Of this span").read_text("utf-8")
    page.tab.get_by_label("Recorded source").select_option(label="tone (live)")
    until(lambda: "440" not in str(page.table("events")) and "recorded" not in page.url)


def test_a_service_with_no_source_shows_the_one_that_was_recorded_last(data, serve, visit):
    service = serve("tone:5000", data_dir=data)
    service.http.delete("sources", params={"source": "tone"}).raise_for_status()
    page = visit(service.url + "#view=history")
    menu = page.tab.get_by_label("Recorded source")
    assert until(menu.input_value) == service.get("history/sources")["sources"][0]["source"]
    menu.select_option("<b>shed")
    until(lambda: "23:00:00" in page.texts() and "440" in str(page.table("events")))
