"""The text of the unit. Anyone may read it, so it holds paths and no settings."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from ..common.errors import UserError, shown

_HEADER = "# Written by `hertzfall service install`. Add to it with `systemctl edit`.\n"
_FIRST_UNPRIVILEGED_PORT = 1024
_RESTART = "Restart=always\nRestartSec=2\nTimeoutStopSec=15"
# As in config/hertzfall.service. MemoryDenyWriteExecute is left off, because the DSP code is compiled as it runs.
_SANDBOX = """DynamicUser=yes
SupplementaryGroups=audio
StateDirectory=hertzfall
CacheDirectory=hertzfall
UMask=0077
DevicePolicy=closed
DeviceAllow=char-alsa rw
CapabilityBoundingSet=
LockPersonality=yes
NoNewPrivileges=yes
PrivateTmp=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHome=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
ProtectSystem=strict
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6
RestrictNamespaces=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallFilter=~@privileged
SystemCallErrorNumber=EPERM"""


def user_unit(python: str, settings: Path, environment: Mapping[str, str]) -> str:
    order = ["After=pipewire-pulse.service wireplumber.service pulseaudio.service"]
    service = [
        f"ExecStart={_program(python)} serve --config {_argument(str(settings))}",
        *_variables(environment),
        _RESTART,
        "UMask=0077",
        "NoNewPrivileges=yes",
    ]
    return _unit(order, service, "default.target")


def system_unit(python: str, credentials: Mapping[str, str], environment: Mapping[str, str], port: int) -> str:
    """`credentials` gives a file for each setting. It stays root's, and the service gets a private copy."""
    order = ["Wants=modprobe@snd.service", "After=network.target sound.target time-sync.target modprobe@snd.service"]
    flags = " ".join(f"--{key.replace('_', '-')} ${{CREDENTIALS_DIRECTORY}}/{key}" for key in credentials)
    service = [
        *(f"LoadCredential={key}:{_rest_of_line(path)}" for key, path in credentials.items()),
        # The cache holds code, and the service can write to it, so root must never load from it to fill it.
        f"ExecStartPre=-{_program(python)} compile",
        f"ExecStart={_program(python)} serve {flags} --data-dir %S/hertzfall",
        "Environment=NUMBA_CACHE_DIR=%C/hertzfall",
        *_variables(environment),
        "TimeoutStartSec=30min",
        _RESTART,
        _SANDBOX,
    ]
    if port < _FIRST_UNPRIVILEGED_PORT:
        service += ["CapabilityBoundingSet=CAP_NET_BIND_SERVICE", "AmbientCapabilities=CAP_NET_BIND_SERVICE"]
    return _unit(order, service, "multi-user.target")


def is_generated(text: str) -> bool:
    return text.startswith(_HEADER)


def is_unedited(text: str) -> bool:
    return text == _with_header(text.partition("\n\n")[2])


def _unit(order: list[str], service: list[str], target: str) -> str:
    sections = [
        ["[Unit]", "Description=Hertzfall audio spectrum analyser", *order],
        ["[Service]", "Type=exec", *service],
        ["[Install]", f"WantedBy={target}"],
    ]
    return _with_header("\n\n".join(map("\n".join, sections)) + "\n")


def _with_header(body: str) -> str:
    return f"{_HEADER}# Checksum: {hashlib.sha256(body.encode()).hexdigest()[:16]}\n\n{body}"


def _program(python: str) -> str:
    """systemd takes some characters only in an argument, and not in the program's own path."""
    launcher = "/usr/bin/env " if re.search(r"[\x00-\x1f\x7f\"'\\$]", python) else ""
    return f"{launcher}{_argument(python)} -P -m hertzfall.server"


def _variables(environment: Mapping[str, str]) -> list[str]:
    return [f"Environment={_quoted(f'{name}={value}')}" for name, value in environment.items()]


def _argument(text: str) -> str:
    return _quoted(text).replace("$", "$$")


def _quoted(text: str) -> str:
    """Make one word of any text, by the rules of systemd.syntax(7). A byte that is not UTF-8 is escaped as itself."""
    if re.fullmatch(r"[\w/.=+-]+", text, re.ASCII):
        return text
    escaped = re.sub(r"[\x00-\x1f\x7f\"\\\udc80-\udcff]", lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text)
    return '"' + escaped.replace("%", "%%") + '"'


def _rest_of_line(path: str) -> str:
    """LoadCredential knows no quotes."""
    if not path.isprintable() or path.endswith((" ", "\\")):
        raise UserError(f"systemd cannot load a file named {shown(path)}; rename it")
    return path.replace("%", "%%")
