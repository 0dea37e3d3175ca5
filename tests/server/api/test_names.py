"""Sounds' names: what they match, how they are stored, and their routes."""

import threading

import numpy as np
import pytest

from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.errors import UserError
from hertzfall.server.history import sound_names
from hertzfall.server.history.sound_names import SoundName, SoundNames
from support.recorder import record, run_import
from support.scenes import lines, times
from support.servers import nats
from support.signals import RATE
from support.waiting import PATIENCE_S, until


@pytest.fixture
def names(tmp_path):
    return SoundNames(DataFolder(tmp_path))


def give(names, name, frequency_hz, fundamental_hz=None, cause=None, source="s"):
    names.set(
        SoundName(source=source, name=name, frequency_hz=frequency_hz, fundamental_hz=fundamental_hz, cause=cause)
    )


def listed(service):
    return {round(tone["frequency_hz"]): tone["name"] for tone in service.get("tones")["tones"]}


def test_a_name_is_found_by_the_loudest_line_or_the_fundamental_within_the_tolerance(names):
    give(names, "pump", 254, 127)
    sounds = [(254 * 1.011, None), (254 * 0.989, 254 * 0.989), (381, 127 * 1.011), (254 * 1.013, 127 * 1.013)]
    assert [names.name_of("s", *sound) for sound in sounds] == ["pump", "pump", "pump", None]
    assert names.name_of("other", 254, 127) is None


def test_the_nearest_name_wins(names):
    give(names, "low", 1000)
    give(names, "high", 1020)
    assert [names.name_of("s", hz) for hz in (1009, 1011)] == ["low", "high"]


@pytest.mark.parametrize(
    ("named", "heard", "is_same"),
    [
        ((49.45, 49.45, "motor"), (50, 50, "mains"), False),
        ((50, 50, "mains"), (49.45, 49.45, "motor"), False),
        ((49.45, 49.45, "motor"), (49.5, 49.5, None), True),
        ((3100, 3100, "alarm"), (3100, 3100, "smoke-alarm"), True),
        ((3100, 3100, "low-battery"), (3100, 3100, "smoke-alarm"), False),
    ],
)
def test_causes_that_disagree_keep_sounds_apart(names, named, heard, is_same):
    give(names, "it", *named)
    assert names.name_of("s", *heard) == ("it" if is_same else None)


def test_a_sound_that_has_drifted_is_renamed_and_not_named_twice(names):
    give(names, "old", 254)
    give(names, "new", 252)
    assert [each.name for each in names.find("s")] == ["new"]


def test_names_are_read_but_not_changed_while_another_holds_the_folder(tmp_path, cleanup):
    (held := DataFolder(tmp_path)).claim()
    cleanup.callback(held.release)
    give(SoundNames(held), "pump", 254)
    reader = SoundNames(DataFolder(tmp_path))
    with pytest.raises(UserError, match="cannot be kept"):
        give(reader, "other", 254)
    assert reader.name_of("s", 254) == "pump"


def test_at_a_limit_a_new_name_is_refused_and_a_renaming_is_not(names, monkeypatch):
    monkeypatch.setattr(sound_names, "MAX_NAMES_EACH", 1)
    monkeypatch.setattr(sound_names, "MAX_NAMES", 2)
    give(names, "a", 100)
    with pytest.raises(UserError, match="'s' has the limit of 1 names"):
        give(names, "b", 200)
    give(names, "b", 200, source="t")
    with pytest.raises(UserError, match="the limit of 2 names"):
        give(names, "c", 300, source="u")
    give(names, "renamed", 100)
    assert names.name_of("s", 100) == "renamed"


def test_a_damaged_file_is_reported_and_left_alone(serve, tmp_path):
    (tmp_path / "names.json").write_text('{"version": 1, "na')
    service = serve("tone:1000", data_dir=str(tmp_path))
    assert "names.json is damaged" in service.status()["damaged_files"][0]
    assert service.http.post("names", json={"name": "a", "frequency_hz": 100}).json()["code"] == "storage-failed"
    assert (tmp_path / "names.json").read_text() == '{"version": 1, "na'


def test_a_named_sound_has_its_name_when_it_returns_slower_after_a_restart(watched, tmp_path):
    source, service = watched(data_dir=str(tmp_path))
    source.play(lines({127: -40, 254: -30}, 5))
    (tone,) = until(lambda: service.get("tones")["tones"])
    sound = {key: tone[key] for key in ("frequency_hz", "fundamental_hz", "cause")}
    assert tone["name"] is None
    service.http.post("names", json={**sound, "name": " heat \n pump "}).raise_for_status()
    service.stop()
    source, service = watched(data_dir=str(tmp_path))
    source.play(lines({126: -30, 252: -40}, 5))
    assert until(lambda: listed(service)) == {126: "heat pump"}
    assert service.get("overview")["sources"][0]["sounds"][0]["name"] == "heat pump"
    which = {"frequency_hz": 126, "fundamental_hz": 126}
    assert [service.http.delete("names", params=which).status_code for _ in range(2)] == [200, 404]
    assert (listed(service), service.get("names")["names"]) == ({126: None}, [])


def test_a_sound_keeps_its_name_while_it_slows_down_and_can_still_be_unnamed(watched):
    source, service = watched()
    samples = lines({1000: -30}, 16, speed=np.interp(times(16), [5, 11], [1, 0.95]))
    source.play(samples[: 5 * RATE])
    service.http.post("names", json={"name": "fan", "frequency_hz": 1000}).raise_for_status()
    assert until(lambda: listed(service)) == {1000: "fan"}
    source.play(samples[5 * RATE :])
    assert until(lambda: 950 in (now := listed(service)) and now) == {950: "fan"}
    service.http.delete("names", params={"frequency_hz": 950}).raise_for_status()
    assert listed(service) == {950: None}


def test_two_close_sounds_that_go_on_together_each_have_their_own_name(watched):
    source, service = watched()
    source.play(lines({1000: -30}, 12) + lines({1008: -33}, 12, start_s=6))
    until(lambda: len(listed(service)) == 2)
    service.http.post("names", json={"name": "fan", "frequency_hz": 1000}).raise_for_status()
    assert listed(service) == {1000: "fan", 1008: None}
    service.http.post("names", json={"name": "pump", "frequency_hz": 1008}).raise_for_status()
    assert listed(service) == {1000: "fan", 1008: "pump"}


def test_a_recorded_source_takes_names_which_the_view_token_only_reads_and_bad_ones_are_refused(serve, tmp_path):
    assert run_import(tmp_path / "data", record(tmp_path, 0, 2), source="shed") == 0
    service = serve("tone:1000", data_dir=str(tmp_path / "data"), token="control", view_token="view")

    def ask(method, token="control", source="shed", **body):
        query = {"source": source, "frequency_hz": 440}
        body = {"name": "owl", "frequency_hz": 440, **body} if method == "POST" else None
        return service.http.request(
            method, "names", params=query, json=body, headers={"Authorization": f"Bearer {token}"}
        )

    assert [ask("POST").status_code, ask("POST", "view").status_code, ask("DELETE", "view").status_code] == [
        200,
        403,
        403,
    ]
    assert ask("POST", source="barn").json()["code"] == "unknown-source"
    for key, value in (("name", " "), ("name", "x" * 61), ("frequency_hz", 0), ("cause", "ghost")):
        assert ask("POST", **{key: value}).json()["detail"].startswith(f"{key}: ")
    assert [each["name"] for each in ask("GET", "view").json()["names"]] == ["owl"]


def test_a_hub_passes_a_name_on_to_the_node(serve, cleanup, tmp_path):
    broker = f"nats://127.0.0.1:{cleanup.enter_context(nats(tmp_path, '')).port}"
    node, hub = serve("n=tone:1000", nats=broker, node="a"), serve(hub=True, nats=broker)
    until(lambda: hub.get("sources")["sources"])
    hub.http.post("names?source=a/n", json={"name": "fan", "frequency_hz": 1000}).raise_for_status()
    assert [each["name"] for service in (node, hub) for each in service.get("names")["names"]] == ["fan", "fan"]


def test_sounds_are_listed_while_a_busy_worker_has_yet_to_take_up_new_settings(watched, cleanup):
    source, service = watched()
    source.play(lines({1000: -30}, 5))
    until(lambda: listed(service))
    cleanup.callback((released := threading.Event()).set)
    service.station.unit(None).pipeline.submit(lambda: released.wait(PATIENCE_S))
    service.patch(fft_size=16_384)
    assert listed(service) == {1000: None}
