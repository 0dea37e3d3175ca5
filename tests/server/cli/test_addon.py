"""The Home Assistant add-on: its files, its options, and its broker. scripts/test-image runs it in the image."""

import json
import sys
import tomllib
from urllib.parse import unquote, urlsplit

import pytest
import yaml

from hertzfall.server.cli.addon import variables_from
from hertzfall.server.cli.supervisor import broker_address
from hertzfall.server.common.errors import UserError
from hertzfall.server.config import Config, load_config
from support.process import ROOT, posix_only
from support.servers import Subscriber, mqtt_broker
from support.supervisor import Supervisor
from support.waiting import until

ADDON = yaml.safe_load((ROOT / "config.yaml").read_text())


@pytest.fixture
def options_file(tmp_path):
    def written(**options):
        (path := tmp_path / "options.json").write_text(json.dumps({**ADDON["options"], **options}))
        return path

    return written


def test_the_dockerfile_begins_with_the_containerfile():
    assert (ROOT / "Dockerfile").read_text().startswith((ROOT / "config" / "Containerfile").read_text())


def test_it_has_the_projects_version():
    assert ADDON["version"] == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_every_option_is_a_setting_with_the_same_default(options_file):
    assert set(ADDON["options"]) <= set(ADDON["schema"]) <= set(Config.model_fields)
    assert load_config({}, variables_from(options_file())) == Config()


def test_options_become_settings(options_file):
    options = {"source": ["tone:50,150", 'Küche 🎤=mic:"USB"'], "audio": True, "history_days": 1.5, "token": "true"}
    assert load_config({}, variables_from(options_file(**options))) == Config(**options)


@pytest.mark.parametrize(("text", "cause"), [(None, "cannot read"), ("{", "not valid JSON"), ("[]", "JSON object")])
def test_a_bad_options_file_is_named(tmp_path, text, cause):
    if text:
        (tmp_path / "options.json").write_text(text)
    with pytest.raises(UserError, match=cause):
        variables_from(tmp_path / "options.json")


def test_the_brokers_password_may_hold_anything():
    with Supervisor(host="broker.test", port=8883, ssl=True, username="a:b", password="p@ss/#%41") as supervisor:
        url = urlsplit(broker_address(supervisor.url, Supervisor.TOKEN))
    assert (url.scheme, url.hostname, url.port) == ("mqtts", "broker.test", 8883)
    assert (unquote(url.username), unquote(url.password)) == ("a:b", "p@ss/#%41")


@pytest.mark.parametrize(
    ("broker", "token", "cause"),
    [
        ({}, Supervisor.TOKEN, "install the Mosquitto add-on"),
        ({"port": 1883}, Supervisor.TOKEN, "names no broker"),
        ({}, "wrong", "status 403"),
        ({}, "", "SUPERVISOR_TOKEN"),
    ],
)
def test_the_reason_for_having_no_broker_is_given(broker, token, cause):
    with Supervisor(**broker) as supervisor, pytest.raises(UserError, match=cause):
        broker_address(supervisor.url, token)


@posix_only
def test_it_serves_its_options_with_a_kept_token_and_publishes_to_the_broker(spawn, cleanup, options_file, tmp_path):
    broker = cleanup.enter_context(mqtt_broker(tmp_path))
    subscriber = cleanup.enter_context(Subscriber(broker.port))
    supervisor = cleanup.enter_context(Supervisor(host="127.0.0.1", port=broker.port, username="u", password="hidden"))
    service = spawn(
        *("--options", options_file(source=["room=tone:1000"]), "--supervisor", supervisor.url),
        command=[sys.executable, "-P", "-m", "hertzfall.server.cli.addon"],
        env={"SUPERVISOR_TOKEN": Supervisor.TOKEN, "HERTZFALL_TOKEN_FILE": str(tmp_path / "token")},
    )
    assert service.http.get("sources").status_code == 401
    token = (tmp_path / "token").read_text().strip()
    assert service.get("sources", token=token)["sources"][0]["name"] == "room"
    until(lambda: "online" in subscriber.on("hertzfall/status"))
    assert f"The token is in {tmp_path / 'token'}" in service.output
    assert [secret for secret in (token, "hidden") if secret in service.output] == []
    service.process.terminate()
    assert service.process.wait(20) == 0
