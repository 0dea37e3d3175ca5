"""Sources that clients add and remove."""

import json
import sys
from pathlib import Path

import pytest

from support.waiting import until


def names(service):
    return [each["name"] for each in service.get("sources")["sources"]]


def add(service, **source):
    return service.http.post("sources", json=source)


def test_changes_are_kept_but_only_where_the_flags_name_no_source(spawn, tmp_path):
    def restarted(service, *flags):
        service.process.kill()
        service.process.wait()
        return spawn("--data-dir", tmp_path, *flags)

    service = spawn("--data-dir", tmp_path)
    assert service.get("devices") == {"devices": []}
    assert add(service, name="<b>Küche", spec="tone:440").json()["kept"]
    assert add(service, spec="mic:USB").json()["name"] == "mic"
    assert add(service, spec="noise:pink").json()["state"] in ("starting", "running")
    service.http.delete("sources?source=noise").raise_for_status()
    assert (names(service), service.status()["gaps"]) == (["demo", "<b>Küche", "mic"], 0)
    service = restarted(service, "--source", "sweep:20-200")
    assert (add(service, spec="demo").json()["kept"], names(service)) == (False, ["sweep", "demo"])
    service = restarted(service)
    assert (names(service), service.get("peaks")["peaks"][0]["frequency_hz"]) == (
        ["<b>Küche", "mic"],
        pytest.approx(440),
    )


def test_a_path_an_address_a_bad_signal_and_a_name_in_use_are_refused(serve):
    service = serve("tone:1000")
    for spec in (__file__, "-", "push", f"{service.url}healthz", f"x={__file__}", "tone:x", "tone:1" + ",1" * 9000):
        assert add(service, name="new", spec=spec).status_code == 422
    assert [add(service, name=name, spec="demo").status_code for name in ("tone", "", "a\tb", "x" * 101)] == [
        409,
        422,
        422,
        422,
    ]
    assert [service.http.delete(f"sources{query}").status_code for query in ("?source=x", "")] == [404, 422]
    assert names(service) == ["tone"]


def test_the_last_source_may_go_and_a_damaged_file_is_left_alone(serve, tmp_path):
    (tmp_path / "sources.json").write_text(later := json.dumps({"version": 2}))
    service = serve("tone:1000", data_dir=str(tmp_path))
    service.http.delete("sources?source=tone").raise_for_status()
    assert (service.http.get("peaks").status_code, service.get("overview")) == (404, {"sources": []})
    assert (add(service, spec="demo").json()["kept"], (tmp_path / "sources.json").read_text()) == (False, later)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_sources_that_come_and_go_leave_no_thread_or_descriptor(spawn):
    service = spawn("--source", "tone:1000")

    def held_after(count):
        for _ in range(count):
            add(service, name="guest", spec="tone:440").raise_for_status()
            service.http.delete("sources?source=guest").raise_for_status()
        return [len(list(Path(f"/proc/{service.process.pid}/{kind}").iterdir())) for kind in ("task", "fd")]

    before = held_after(5)
    held_after(40)
    assert until(lambda: all(now <= was + 2 for now, was in zip(held_after(0), before, strict=True)))
    assert service.status()["gaps"] == 0
