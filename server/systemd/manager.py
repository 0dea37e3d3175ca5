"""Asks systemd's own commands about the unit, and gives them orders."""

import getpass
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from ..common.errors import UserError, printable, without_secrets
from .places import UNIT_NAME

_LOG_LINES = 15


class State(NamedTuple):
    active: str
    detail: str
    at_boot: str
    process_id: str
    file: str


_PROPERTIES = State("ActiveState", "SubState", "UnitFileState", "MainPID", "FragmentPath")


class NoSystemd(UserError):
    """The message says what to do instead."""


def check_platform() -> None:
    program = f"{sys.executable} -m hertzfall.server"
    advice = {
        "darwin": f"on macOS, put `{program}` and its flags in a launchd agent in ~/Library/LaunchAgents, "
        "with RunAtLoad and KeepAlive",
        "win32": f"on Windows, give Task Scheduler a task that runs `{program}` and its flags at log-on",
    }
    if sys.platform != "linux":
        instead = advice.get(sys.platform, f"have this system's service manager run `{program}` and its flags")
        raise NoSystemd(f"`hertzfall service` needs Linux with systemd; {instead}")


class Manager:
    def __init__(self, kind: str) -> None:
        """`kind` is "user" or "system"."""
        self._kind = kind

    def state(self) -> State:
        """Raise NoSystemd if no manager answers."""
        result = _run("systemctl", f"--{self._kind}", "show", UNIT_NAME, f"--property={','.join(_PROPERTIES)}")
        values = dict(line.split("=", 1) for line in result.stdout.splitlines() if "=" in line)
        if result.returncode == 0 and _PROPERTIES.active in values:
            return State(*(values.get(name, "") for name in _PROPERTIES))
        if self._kind == "user" and Path("/run/systemd/system").is_dir():
            raise NoSystemd(
                f"this user's systemd does not answer ({_cause(result)}); "
                "log in as the user, not through su or sudo, or use --system"
            )
        raise NoSystemd(
            f"systemd is not running here ({_cause(result)}); in a container, make `hertzfall` its command and give "
            "it a restart policy; elsewhere, have the init system run `hertzfall` and its flags"
        )

    def order(self, *words: str) -> None:
        result = _run("systemctl", f"--{self._kind}", *words)
        if result.returncode:
            raise UserError(f"`{shlex.join(result.args)}` failed: {_cause(result)}")

    @property
    def log_command(self) -> list[str]:
        return ["journalctl", "--user-unit" if self._kind == "user" else "--unit", UNIT_NAME]

    def log(self) -> list[str]:
        """Return its last lines."""
        result = _run(*self.log_command, f"--lines={_LOG_LINES}", "--output=cat", "--no-pager", "--quiet")
        return [printable(without_secrets(line)) for line in (result.stdout or result.stderr).splitlines()]


def is_lingering() -> bool:
    """Without lingering, a user's units run only while the user is logged in."""
    return _run("loginctl", "show-user", getpass.getuser(), "--property=Linger").stdout.strip() == "Linger=yes"


def enable_lingering() -> bool:
    return _run("loginctl", "--no-ask-password", "enable-linger", getpass.getuser()).returncode == 0


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    except OSError as error:
        return subprocess.CompletedProcess(command, 127, "", f"{command[0]}: {error.strerror}")


def _cause(result: subprocess.CompletedProcess[str]) -> str:
    return printable(" ".join(result.stderr.split())) or f"exit status {result.returncode}"
