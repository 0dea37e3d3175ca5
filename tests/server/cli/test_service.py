"""`hertzfall service`, against a stand-in for systemd's commands. The units go through the real systemd-analyze."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import soundfile
import trustme

from hertzfall.server.cli import compile, service
from hertzfall.server.cli.commands import app
from hertzfall.server.common.errors import UserError
from hertzfall.server.common.folder_lock import FolderLock
from hertzfall.server.config import load_config
from hertzfall.server.systemd import health, sandbox
from hertzfall.server.systemd.places import Places
from hertzfall.server.systemd.plan import make_plan
from hertzfall.server.systemd.settings_file import shown_settings
from hertzfall.server.systemd.unit_file import system_unit, user_unit
from support.process import NO_DEVICES, ROOT
from support.signals import RATE, sine
from support.waiting import free_port, tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
AWKWARD = "a b'c\"d%h$HOME${USER}\\n\né"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The working folder, and the stand-in's."""
    (home := tmp_path / "home" / "bin").mkdir(parents=True)
    for name in ("systemctl", "loginctl", "journalctl"):
        (home / name).symlink_to(ROOT / "tests" / "support" / "systemctl.sh")
    monkeypatch.setenv("PATH", str(home), os.pathsep)
    home = home.parent
    for name, value in {
        "STAND_IN": home,
        "STAND_IN_PYTHON": sys.executable,
        "XDG_CONFIG_HOME": home / "config",
        "XDG_DATA_HOME": home,
        **NO_DEVICES,
    }.items():
        monkeypatch.setenv(name, str(value))
    (home / "config").mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setattr(compile, "exit_on_signals", lambda *_, **__: None)  # they are pytest's
    yield home
    subprocess.run([home / "bin" / "systemctl", "--user", "disable", "--now"], capture_output=True)


@pytest.fixture
def user(home):
    return service.chosen_places(user=True, system=False)


@pytest.fixture
def system(home, monkeypatch):
    monkeypatch.setattr(sandbox, "program_paths", lambda: [Path("/usr/bin/env")])
    return Places(True, home / "config", home / "lib" / "hertzfall")


@pytest.fixture
def install(user, monkeypatch):
    """Install a user unit that the stand-in only pretends to run."""
    monkeypatch.setattr(health, "problems", lambda config: "")
    monkeypatch.setattr(service, "fill_cache", lambda: None)
    usual = {"source": ["demo"], "port": free_port()}
    return lambda replace=False, **flags: service.install(usual | flags, user, replace=replace)


def analysed(unit, *check, **variables):
    command = [tool("systemd-analyze"), *check, unit]
    environment = os.environ | {"XDG_RUNTIME_DIR": str(unit.parent), **variables}
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    assert variables or unit.name not in result.stderr
    return result.stdout


def stored(places):
    return load_config({"config": str(places.settings)}, {})


def command(name, *flags):
    return app(["service", name, "--user", *flags], "hertzfall", standalone_mode=False)


def test_a_user_unit_serves_its_flags_at_the_printed_link_until_it_is_removed(home, user, capsys):
    (home / "execute").touch()
    soundfile.write(home / f"{AWKWARD}.wav", sine(997, -6, RATE), RATE)
    flags = ["--source", f"shed={AWKWARD}.wav", "--loop", "--data-dir", AWKWARD, "--view-token", "sesame"]
    port = free_port()
    assert command("install", "--port", str(port), *flags) == 0
    printed = capsys.readouterr().out
    assert "All the code is compiled" in printed
    assert all(line in printed for line in user.unit.read_text().splitlines())
    token = user.token.read_text().strip()
    assert printed.endswith(f"running at http://127.0.0.1:{port}/?token={token}\n")
    with httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1", trust_env=False) as client:
        assert client.get("/settings").status_code == 401
        assert client.get("/settings", params={"token": token, "source": "shed"}).status_code == 200
    assert token not in user.unit.read_text() + (home / "log").read_text()
    assert [path.stat().st_mode & 0o777 for path in (user.settings, user.token, user.unit)] == [0o600, 0o600, 0o644]
    assert (home / "linger").exists()
    analysed(user.unit, "--user", "verify")

    assert command("status") == 0
    assert f"?token={token}" in capsys.readouterr().out
    command("remove")
    assert f"Its data stays in {home / AWKWARD}" in capsys.readouterr().out
    assert (user.unit.exists(), (home / "pid").exists(), (home / AWKWARD / "lock").exists()) == (False, False, True)
    assert command("status") == 4


def test_a_system_unit_is_hardened_and_serves_https_from_its_credentials(home, system, capsys):
    (home / "execute").touch()
    trustme.CA().issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(home / "my 100% $key.pem")
    flags = {"source": ["demo"], "port": (port := free_port()), "tls_cert": "my 100% $key.pem", "token": "sesame"}
    assert service.install(flags, system) == 0
    printed = capsys.readouterr().out
    assert printed.endswith(f"running at https://127.0.0.1:{port}/\n")
    assert f"hertzfall report --data-dir {system.data_folder}" in printed
    assert "sesame" not in printed
    assert (system.data_folder / "lock").exists()
    analysed(system.unit, "verify")
    analysed(system.unit, "security", "--offline=true", "--threshold=20")


def test_a_system_unit_has_the_examples_sandbox_and_compiles_inside_it():
    lines = system_unit("/opt/python", {"config": "/etc/x"}, {}, 8000).splitlines()
    example = (ROOT / "config" / "hertzfall.service").read_text().splitlines()
    assert {line for line in example if not line.startswith(("#", "ExecStart", "LoadCredential"))} <= set(lines)
    assert "ExecStartPre=-/opt/python -P -m hertzfall.server compile" in lines


def test_a_system_unit_on_a_low_port_may_bind_it(tmp_path):
    (unit := tmp_path / "hertzfall.service").write_text(system_unit(sys.executable, {"config": "/etc/x"}, {}, 443))
    assert "AmbientCapabilities: cap_net_bind_service\n" in analysed(unit, "verify", SYSTEMD_LOG_LEVEL="debug")


def test_systemd_reads_awkward_paths_as_they_are(tmp_path):
    unit = tmp_path / "hertzfall.service"
    unit.write_text(user_unit(f"/{AWKWARD}/python", Path(f"/{AWKWARD}"), {"NUMBA_CACHE_DIR": f"/{AWKWARD}"}))
    parsed = analysed(unit, "--user", "verify", SYSTEMD_LOG_LEVEL="debug")
    assert f"Environment: NUMBA_CACHE_DIR=/{AWKWARD}\n" in parsed
    # It shows arguments quoted for a shell, and before it has made $$ into $.
    word = re.sub(r'["\\$]', r"\\\g<0>", AWKWARD.replace("$", "$$")).replace("\n", "\\n")
    assert f'/usr/bin/env "/{word}/python" -P -m hertzfall.server serve --config "/{word}"\n' in parsed


def test_the_settings_hold_the_file_the_variables_and_the_flags_with_absolute_paths(home, user, monkeypatch):
    (home / "taps.txt").write_text("0.5\n0.5\n")
    (home / "mic=1.txt").write_text("20 0\n1000 0\n20000 1\n")
    (home / "own.toml").write_text('port = 81\n[[rules]]\nname = "a \\"b\\""\nkind = "level"\nabove = "-20dB"\n')
    monkeypatch.setenv("HERTZFALL_FFT_SIZE", "8k")
    flags = {"config": "own.toml", "source": ["a=demo", "b=440Hz"], "token": "\"'\\%h$x", "open": True}
    flags |= {"prefilter": ["a=taps:taps.txt", "b=highpass:50"], "calibration": ["mic=1.txt", "a:1=mic=1.txt"]}
    (file := home / "written.toml").write_text(make_plan(flags, user).settings)
    assert load_config({"config": str(file)}, {}).model_dump() == load_config(flags).model_dump() | {
        "prefilter": [f"a=taps:{home}/taps.txt", "b=highpass:50"],
        "calibration": [f"{home}/mic=1.txt", f"a:1={home}/mic=1.txt"],
        "data_dir": str(load_config({}).data_folder),
        "open": False,
    }


def test_no_secret_is_shown_or_stands_in_the_unit(user):
    flags = {
        "source": ["rtsp://a:sesame@127.0.0.1/sesame", "door=HTTP://127.0.0.1/?key=sesame", "tone:440@-6"],
        "notify": ["ntfy://127.0.0.1/sesame"],
        "webhook": "http://127.0.0.1/sesame",
        "mqtt": "mqtt://a:sesame@127.0.0.1",
        "nats": "sesame@127.0.0.1",
        "token": "sesame",
        "view_token": "sesame-too",
    }
    plan = make_plan(flags, user)
    assert "sesame" not in plan.unit + shown_settings(plan.config)
    assert "tone:440@-6" in shown_settings(plan.config)
    assert plan.settings.count("sesame") == 9


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"fft_size": "1000"}, "--fft-size"),
        ({"source": ["missing.wav"]}, "no such file"),
        ({"source": ["-"]}, "no standard input"),
        ({"calibration": ["missing.txt"]}, "cannot read missing.txt"),
        ({"tls_cert": "bin/systemctl"}, "not a matching pair"),
        ({"notify": ["nonsense"]}, "notify"),
        ({"data_dir": "bin/systemctl/data"}, "not a folder"),
        ({"data_dir": "caf\udce9"}, "data.dir"),
        ({"token_file": "missing"}, "no token in missing"),
        ({"port": "0"}, "a port that lasts"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(home, install, flags, cause):
    with pytest.raises(UserError, match=cause):
        install(**flags)
    assert (list((home / "config").iterdir()), (home / "orders").exists()) == ([], False)


def test_a_port_or_a_data_folder_that_is_in_use_is_refused(user, install, cleanup):
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(UserError, match="already in use"):
        install(port=other.getsockname()[1])
    cleanup.callback(FolderLock(user.data_folder).release)
    with pytest.raises(UserError, match="another Hertzfall is using"):
        install()


def test_a_dry_run_only_shows(home, user, capsys):
    assert service.install({"source": ["demo"], "host": "0.0.0.0"}, user, dry_run=True) == 0
    assert re.search(r'ExecStart=.*token = "\(hidden\)".*Nothing was written', capsys.readouterr().out, re.S)
    assert sorted(path.name for path in [*home.iterdir(), *(home / "config").iterdir()]) == ["bin", "config"]


def test_installing_again_restarts_with_the_new_flags_and_the_same_token(home, user, install):
    install(host="0.0.0.0", fft_size="8192")
    first = stored(user)
    install(host="0.0.0.0")
    assert (stored(user).fft_size, stored(user).token, len(first.token)) == (4096, first.token, 32)
    assert (home / "orders").read_text().split() == ["daemon-reload", "enable", "reset-failed", "restart"] * 2
    assert "fft_size = 8192" in user.settings.with_suffix(".toml.old").read_text()


def test_a_token_file_gives_the_token(home, user, install):
    (home / "token").write_text("sesame\n")
    install(host="0.0.0.0", token_file="token")
    assert (stored(user).token, stored(user).token_file) == ("sesame", "")


def test_a_phone_keeps_the_token_that_it_has(user):
    (user.data_folder / "phone").mkdir(parents=True)
    (user.data_folder / "phone" / "token").write_text("t" * 32)
    assert make_plan({"source": ["push"], "phone": True}, user).config.token == "t" * 32


def test_someone_elses_unit_is_replaced_only_on_request_and_kept(user, install, capsys):
    user.unit.parent.mkdir(parents=True)
    user.unit.write_text("[Service]\n")
    with pytest.raises(UserError, match="did not write"):
        service.remove(user)
    with pytest.raises(UserError, match="--replace"):
        install()
    assert install(replace=True) == 0
    assert Path(re.search("former unit is kept as (.*)", capsys.readouterr().out)[1]).read_text() == "[Service]\n"
    user.unit.write_text(user.unit.read_text() + "Alias=ear.service\n")
    with pytest.raises(UserError, match="edited"):
        install()


def test_a_service_that_ends_at_once_shows_its_log_without_secrets(home, user, install, capsys):
    (home / "crash").touch()
    (home / "log").write_text("cannot open rtsp://a:sesame@camera/\n")
    assert install() == 1
    assert "cannot open rtsp://…@camera/" in capsys.readouterr().err
    assert service.status(user) == 3


def test_if_lingering_is_denied_it_says_how_to_get_it(home, install, capsys):
    (home / "deny").touch()
    assert install() == 0
    assert "sudo loginctl enable-linger" in capsys.readouterr().out


def test_a_system_unit_that_could_not_read_or_write_is_refused_with_the_cause(home, system, monkeypatch):
    with pytest.raises(UserError, match="can write only in"):
        make_plan({"data_dir": "data"}, system)
    (home / "taps.txt").write_text("1\n0\n")
    monkeypatch.setattr(sandbox, "HIDDEN_FOLDERS", (str(home.parents[-2]),))
    with pytest.raises(UserError, match=r"taps\.txt is under .* cannot see"):
        make_plan({"source": ["demo"], "prefilter": ["taps:taps.txt"]}, system)
    monkeypatch.setattr(sandbox, "program_paths", lambda: [home / "taps.txt"])
    with pytest.raises(UserError, match=r"could not run this Hertzfall: .* cannot see\. Use --user"):
        make_plan({"source": ["demo"]}, system)


def test_a_system_unit_cannot_read_what_other_users_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr(sandbox, "HIDDEN_FOLDERS", ())
    tmp_path.chmod(0o700)
    (tmp_path / "taps.txt").touch()
    assert "may not enter" in sandbox.obstacle(tmp_path / "taps.txt")
    assert sandbox.obstacle(Path("/usr/bin/env")) is None


@pytest.mark.parametrize(("user_id", "kind"), [(0, "system"), (1000, "user")])
def test_only_root_gets_a_system_unit_by_default(monkeypatch, user_id, kind):
    monkeypatch.setattr(os, "geteuid", lambda: user_id)
    assert service.chosen_places(user=False, system=False).kind == kind


@pytest.mark.parametrize(("platform", "advice"), [("darwin", "launchd"), ("win32", "Task Scheduler")])
def test_another_system_is_told_what_to_do_instead(monkeypatch, platform, advice):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        with pytest.raises(UserError, match=advice):
            service.chosen_places(user=False, system=False)


def test_a_container_is_told_what_to_do_instead(home, system):
    (home / "absent").touch()
    with pytest.raises(UserError, match=r"systemd is not running here .*Host is down.* in a container"):
        service.install({}, system)
