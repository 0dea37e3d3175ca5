"""Targets that are added and removed while the service runs. All are mocks on loopback."""

import contextlib
import json
import logging
import os
import sqlite3
import subprocess
import sys

import pytest
import segno
from apprise import NotifyBase
from apprise.plugins.email import NotifyEmail

from hertzfall.server.delivery import added_targets, link_local
from hertzfall.server.model.status import TargetStatus
from support.delivering import post_office
from support.events import LOUD, tone
from support.process import posix_only
from support.servers import Receiver
from support.waiting import until


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    for plugin in (NotifyBase, NotifyEmail):
        monkeypatch.setattr(plugin, "request_rate_per_sec", 0)


@pytest.fixture
def ntfy(cleanup):
    receiver = cleanup.enter_context(Receiver())
    receiver.address = f"ntfy://127.0.0.1:{receiver.server_address[1]}/hunter2"
    return receiver


def post(service, address):
    return service.http.post("targets", json={"address": address})


def add(service, address):
    return post(service, address).raise_for_status().json()["name"]


def targets(service):
    return service.get("targets")["targets"]


def tried(service):
    """Send a test to all, and return the details once each has taken it or failed."""
    service.http.post("targets/test").raise_for_status()
    until(lambda: all(each["delivered"] or each["detail"] for each in targets(service)))
    return [each["detail"] for each in targets(service)]


def stored_messages(folder):
    with contextlib.closing(sqlite3.connect(folder / "outbox.sqlite")) as connection:
        return connection.execute("SELECT count(*) FROM outbox").fetchone()[0]


@pytest.mark.parametrize("history", [True, False])
def test_a_first_target_works_at_once_and_survives_a_restart_with_what_waits(watched, ntfy, tmp_path, history):
    ntfy.status = 503
    source, service = watched(LOUD, data_dir=str(tmp_path), history=history)
    name = add(service, ntfy.address)
    source.play(tone(1000, -6, 1))
    until(lambda: ntfy.posts)
    service.stop()
    ntfy.status = 200
    _, service = watched(LOUD, data_dir=str(tmp_path), history=history)
    until(lambda: [(each["name"], each["delivered"]) for each in targets(service)] == [(name, 2)])
    began, ended = (body["message"] for status, body in ntfy.posts if status == 200)
    assert ("began" in began, "ended" in ended, ntfy.posts[-1][1]["topic"]) == (True, True, "hunter2")


def test_removing_a_target_drops_its_address_and_what_waits(watched, ntfy, tmp_path):
    ntfy.status = 503
    source, service = watched(LOUD, data_dir=str(tmp_path))
    name = add(service, ntfy.address)
    source.play(tone(1000, -6, 1))
    until(lambda: stored_messages(tmp_path) == 1)
    assert service.http.delete("targets", params={"target": name}).json() == {"targets": []}
    until(lambda: stored_messages(tmp_path) == 0)
    assert json.loads((tmp_path / "targets.json").read_text()) == {"version": 1, "targets": {}}
    assert service.http.delete("targets", params={"target": name}).status_code == 404
    assert name not in service.http.get(service.url + "metrics").text


def test_a_fixed_target_a_duplicate_and_one_too_many_are_refused(serve, ntfy, monkeypatch):
    monkeypatch.setattr(added_targets, "MAX_ADDED", 2)
    service = serve("tone:1", notify=[ntfy.address])
    assert service.http.delete("targets", params={"target": targets(service)[0]["name"]}).status_code == 409
    add(service, ntfy.address + "b")
    for same in (ntfy.address, f" {ntfy.address}b/", ntfy.address.replace("ntfy", "NTFY") + "b"):
        assert post(service, same).status_code == 409
    add(service, ntfy.address + "c")
    assert post(service, ntfy.address + "d").json()["code"] == "limit-reached"


def test_a_viewer_changes_nothing_and_nobody_is_shown_an_address_or_an_answer(serve, ntfy, caplog):
    caplog.set_level(logging.DEBUG)
    ntfy.answer = lambda _: (400, {"X-Said": "hunter2\r\nhunter2 is no header"})
    service = serve("tone:1", token="control", view_token="view")
    service.http.headers["Authorization"] = "Bearer control"
    with post_office({"hunter2@example.org": ["550 hunter2 is unknown"]}) as office:
        mail = f"mailto://127.0.0.1:{office.port}?from=a@example.org&to=hunter2@example.org"
        shown = [post(service, address).raise_for_status().text for address in (ntfy.address, mail)]
        assert tried(service) == ["it answered 400", "the mail server refused a recipient with 550"]
    bad_bodies = ({"address": [mail]}, {"address": "json://hunter2"}, {"address": "hunter2" * 200}, {mail: 1}, mail)
    for body in bad_bodies:
        shown.append((answer := service.http.post("targets", json=body)).text)
        assert answer.status_code == 422
    shown += [service.http.get(path).text for path in ("targets", "status", service.url + "metrics")]
    logged = [logging.Formatter().format(each) for each in caplog.records if not each.name.startswith("mail.")]
    assert "hunter2" not in "".join(shown + logged)
    service.http.headers["Authorization"] = "Bearer view"
    first = targets(service)[0]
    assert set(first) == set(TargetStatus.model_fields)
    for method, route in (("POST", "targets"), ("POST", "targets/qr"), ("DELETE", f"targets?target={first['name']}")):
        assert service.http.request(method, route, json={"address": ntfy.address + "b"}).status_code == 403


def test_a_redirect_is_not_followed(serve, ntfy, cleanup):
    elsewhere = cleanup.enter_context(Receiver())
    ntfy.answer = lambda _: (307, {"Location": elsewhere.url})
    add(service := serve("tone:1"), ntfy.address)
    assert (tried(service), elsewhere.posts) == (["it answered 307"], [])


@pytest.mark.parametrize("is_proxied", [False, True])
def test_the_host_is_checked_again_when_sending(serve, ntfy, monkeypatch, is_proxied):
    """Loopback stands in for a link-local address, so that nothing is aimed at a real one."""
    service = serve("tone:1")
    with post_office() as office, Receiver() as proxy:
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        if is_proxied:
            monkeypatch.setenv("http_proxy", proxy.url.removesuffix("/hook"))
        add(service, ntfy.address)
        add(service, f"mailto://127.0.0.1:{office.port}?from=a@example.org&to=b@example.org")
        monkeypatch.setattr(link_local, "has_link_local", lambda found: True)
        assert tried(service) == ["its host is link-local, so nothing was sent"] * 2
    assert (ntfy.posts, proxy.posts, office.asked) == ([], [], [])


@posix_only
def test_only_its_owner_can_read_the_file_or_its_draft(serve, ntfy, tmp_path, monkeypatch):
    (tmp_path / "targets.new").touch(0o644)
    service, modes, fsync = serve("tone:1", data_dir=str(tmp_path)), [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (modes.append(os.fstat(file).st_mode & 0o777), fsync(file)))
    add(service, ntfy.address)
    assert (modes, (tmp_path / "targets.json").stat().st_mode & 0o777) == ([0o600], 0o600)


def test_a_damaged_file_is_reported_and_left_alone(serve, ntfy, tmp_path, caplog):
    (path := tmp_path / "targets.json").write_text(damaged := '{"version": 1, "targets": {"a": "hunter2"}}')
    service = serve("tone:1", data_dir=str(tmp_path))
    assert "targets.json is damaged" in service.station.problems()[0]
    assert (post(service, ntfy.address).json()["code"], path.read_text()) == ("storage-failed", damaged)
    assert "hunter2" not in caplog.text


def test_a_stored_address_that_is_not_allowed_is_not_used_and_can_be_removed(serve, ntfy, tmp_path):
    stored = {"a": {"address": ntfy.address.replace("ntfy", "json")}}
    (tmp_path / "targets.json").write_text(json.dumps({"version": 1, "targets": stored}))
    service = serve("tone:1", data_dir=str(tmp_path))
    assert ("is not allowed" in tried(service)[0], ntfy.posts) == (True, [])
    assert service.http.delete("targets?target=added-a").json() == {"targets": []}


def test_the_qr_code_is_of_the_text_that_was_sent(serve):
    image = serve("tone:1").http.post("targets/qr", json={"text": "http://nas.test/é"}).json()["image"]
    assert image == segno.make("http://nas.test/é", micro=False).svg_data_uri(light="white", omitsize=True)


def test_apprise_is_not_imported_without_a_target(tmp_path):
    script = (
        "import sys, hertzfall.server.cli.assembly as a\n"
        "a.Station({}, a.Config(data_dir=sys.argv[1]))\n"
        "print('apprise' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).strip() == "False"
