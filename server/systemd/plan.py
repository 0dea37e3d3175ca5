"""From the flags of `serve` to what an installation writes. It checks them all, and writes nothing."""

import os
import re
import secrets
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..api.guard import is_loopback
from ..api.server import check_certificate
from ..audio.file_reader import STDIN
from ..common.data_folder import DataFolder
from ..common.errors import UserError, printable
from ..common.paths import user_path
from ..config import Config, load_config
from ..config.schema import TOKEN_PATTERN
from ..config.source_setup import correction_file, source_setup
from ..delivery.deliveries import delivery_targets
from ..fleet.link import Link
from ..service.rules import Rules
from ..service.source_changes import starting_sources
from ..sources.portaudio import PortAudio
from ..sources.spec import source_file
from . import files, sandbox
from .places import Places
from .settings_file import settings_text
from .unit_file import system_unit, user_unit

_CREDENTIALS = ("tls_cert", "tls_key", "nats_creds", "nats_ca", "nats_cert")
_TRUST_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR")
_CACHE_VARIABLES = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")


class Plan(NamedTuple):
    config: Config
    settings: str
    unit: str
    generated_token: str  # now or at an earlier installation; empty if the user chose one, or none is needed


def make_plan(flags: Mapping[str, Any], places: Places) -> Plan:
    given = _with_token_from_file(load_config(flags))
    _check_network(given)
    config = given.model_copy(update={"data_dir": str(_data_folder(given, places))})
    config, named_files = _with_absolute_paths(config, _checked_source_names(config))
    is_exposed = config.phone or config.view_token or not is_loopback(config.host)
    token = _lasting_token(config, places) if is_exposed and not config.token else ""
    changes = ({"token": token} if token else {}) | ({"open": False} if config.open else {})
    config = config.model_copy(update=changes)
    if places.is_system:
        unit = _system_unit(config, places, named_files)
    else:
        unit = user_unit(sys.executable, places.settings, _path_variables(*_TRUST_VARIABLES, *_CACHE_VARIABLES))
    return Plan(config, settings_text(config), unit, token)


def _with_token_from_file(config: Config) -> Config:
    """The token is copied like any setting, since a system unit could not read a private file."""
    if not config.token_file:
        return config
    token = config.token or (files.read(Path(config.token_file)) or "").lstrip("\ufeff").strip()
    if not token or not re.fullmatch(TOKEN_PATTERN, token):
        raise UserError(
            f"token_file: there is no token in {printable(config.token_file)}; "
            "leave the setting out, and the service gets a lasting token if it needs one"
        )
    return config.model_copy(update={"token": token, "token_file": ""})


def _check_network(config: Config) -> None:
    if config.port == 0:
        raise UserError("a service needs a port that lasts, so --port cannot be 0")
    if config.token and config.token == config.view_token:
        raise UserError("token and view_token must differ")
    if config.node and not config.nats:
        raise UserError("--node needs --nats, the broker's address")
    if config.phone and "host" in config.model_fields_set and is_loopback(config.host):
        raise UserError(f"--phone listens on the local network, so it cannot go with the host {config.host}")
    for key in _CREDENTIALS:
        if (path := getattr(config, key)) and not os.access(path, os.R_OK):
            raise UserError(f"{key}: cannot read {printable(path)}")
    check_certificate(config.tls_cert, config.tls_key)
    delivery_targets(config)
    if config.nats:
        Link(config, config.node)  # which does not connect yet


def _data_folder(config: Config, places: Places) -> Path:
    folder = Path(config.data_dir or places.data_folder).absolute()
    if not places.is_system:
        existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise UserError(f"data_dir: {printable(str(existing))} is not a folder that this user can write in")
    elif folder != places.data_folder:
        raise UserError(
            f"data_dir: a system unit can write only in {places.data_folder}; leave the setting out, or use --user"
        )
    return folder


def _checked_source_names(config: Config) -> list[str]:
    """Make the sources, their corrections and the rules as a start does, but run none."""
    if any((found := source_file(spec)) and found[1] == STDIN for spec in config.source):
        raise UserError("a service has no standard input; give it a named pipe as its source")
    sources = starting_sources(config, PortAudio())
    for name in sources:
        source_setup(config, name, sources)
    Rules(config.rules, sources, DataFolder(config.data_folder))
    return list(sources)


def _with_absolute_paths(config: Config, names: list[str]) -> tuple[Config, list[Path]]:
    """Also return the files that the sources and corrections name."""
    named_files: list[Path] = []

    def absolute(entry: str, found: tuple[str, str] | None) -> str:
        if found is None:
            return entry
        prefix, path = found
        named_files.append(user_path(path).absolute())
        return f"{prefix}{named_files[-1]}"

    changes: dict[str, Any] = {key: str(Path(path).absolute()) for key, path in _credentials(config).items()}
    changes["source"] = [absolute(spec, source_file(spec)) for spec in config.source]
    for key in ("prefilter", "calibration"):
        changes[key] = [absolute(entry, correction_file(entry, key, names)) for entry in getattr(config, key)]
    return config.model_copy(update={key: value for key, value in changes.items() if value}), named_files


def _credentials(config: Config) -> dict[str, str]:
    return {key: getattr(config, key) for key in _CREDENTIALS if getattr(config, key)}


def _lasting_token(config: Config, places: Places) -> str:
    """A phone that has already been used with this data folder keeps its link."""
    phone_tokens = [config.data_folder / "phone" / "token"] if config.phone and not places.is_system else []
    for path in (places.token, *phone_tokens):
        if os.access(path, os.R_OK) and (token := (files.read(path) or "").strip()):
            return token
    return secrets.token_urlsafe(24)


def _path_variables(*names: str) -> dict[str, str]:
    return {name: str(Path(os.environ[name]).absolute()) for name in names if os.environ.get(name)}


def _system_unit(config: Config, places: Places, named_files: list[Path]) -> str:
    if cause := next(filter(None, map(sandbox.obstacle, sandbox.program_paths())), None):
        raise UserError(
            f"a system unit could not run this Hertzfall: {cause}. Use --user, or install it for everyone: "
            "`sudo /usr/bin/python3 -m venv /opt/hertzfall && sudo /opt/hertzfall/bin/pip install .`, "
            "and then `sudo /opt/hertzfall/bin/hertzfall service install`"
        )
    environment = _path_variables(*_TRUST_VARIABLES)
    for path in [*named_files, *filter(Path.exists, map(Path, environment.values()))]:
        if cause := sandbox.obstacle(path):
            raise UserError(f"{cause}; put it where anyone may read it, such as /usr/local/share, or use --user")
    credentials = {"config": str(places.settings), **_credentials(config)}
    return system_unit(sys.executable, credentials, environment, config.port)
