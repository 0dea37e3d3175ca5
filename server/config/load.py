"""The configuration, from flags, then `HERTZFALL_*`, then a TOML file."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..common.errors import UserError, describe, nearest, shown
from ..common.paths import user_path
from ..common.textfile import read_text
from .lists import list_from
from .schema import Config

_PREFIX = "HERTZFALL_"
_log = logging.getLogger(__name__)


def load_config(flags: Mapping[str, Any], environment: Mapping[str, str] = os.environ) -> Config:
    """Merge the three layers. `flags` holds None for what was not given, and may name the file as `config`."""
    given = {key: value for key, value in flags.items() if value not in (None, [], ())}
    path = given.pop("config", None) or environment.get(_PREFIX + "CONFIG")
    from_environment = _from_environment(environment)

    def origin(key: str) -> str:
        if key in given:
            return "--" + key.replace("_", "-")
        return _PREFIX + key.upper() if key in from_environment else f"{path}: {key}"

    try:
        return Config(**{**(_from_file(user_path(path)) if path else {}), **from_environment, **given})
    except ValidationError as error:
        raise UserError(describe(error.errors(), origin)) from None


def _from_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(text := read_text(path))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid TOML: {error}{_advice(text, str(error))}") from None
    for key, value in values.items():
        if key in Config.model_fields:
            continue
        if isinstance(value, dict) and not nearest(key, Config.model_fields, 0.8):
            raise UserError(f"{path}: unknown table [{key}]; settings stand at the top of the file")
        meant = nearest(key.lower(), Config.model_fields)
        raise UserError(f"{path}: unknown key {shown(key)}; did you mean {meant!r}?")
    return values


def _from_environment(environment: Mapping[str, str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, text in environment.items():
        key = name.removeprefix(_PREFIX).lower()
        if not name.startswith(_PREFIX) or not text or key == "config":
            continue
        if key in Config.model_fields:
            is_list = Config.model_fields[key].annotation == list[str]
            values[key] = list_from(name, key, text) if is_list else text
        elif meant := nearest(key, [*Config.model_fields, "config"], 0.8):
            raise UserError(f"unknown setting {name}; did you mean {_PREFIX}{meant.upper()}?")
        else:  # container platforms make up variables from a service's name
            _log.warning("Ignoring %s, which is not a setting.", name)
    return values


def _advice(text: str, error: str) -> str:
    """The line itself is never shown, since it may hold a password."""
    place = re.search(r"at line (\d+)", error)
    line = text.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1] or [""]
    value = line[0].partition("=")[2].strip()
    if "\xa0" in line[0]:
        return "; the line has a no-break space, as from a web page"
    if "\\" in value:
        return "; put a Windows path in single quotes, like 'C:\\sound\\mic.txt'"
    if re.search("[\u2018\u2019\u201c-\u201e]", value):
        return "; a word processor has made its quotes curly"
    return "; text, and a number with a unit or a comma, go in quotes" if value[:1] not in "\"'[{" else ""
