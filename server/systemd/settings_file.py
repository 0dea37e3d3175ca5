"""The service's settings as TOML: in full for its private file, and without secrets for the terminal."""

import re
from collections.abc import Mapping
from typing import Any

from ..audio.address import SCHEMES
from ..common.errors import UserError
from ..config import Config

_HEADER = "# Written by `hertzfall service install`. After a change, restart the service.\n"
_SECRETS = ("token", "view_token", "webhook", "notify", "mqtt", "nats")
_HIDDEN = "(hidden)"
_ADDRESS = re.compile(rf"((?:^|=)\s*(?:{'|'.join(SCHEMES)}):).*", re.IGNORECASE | re.DOTALL)


def settings_text(config: Config) -> str:
    return _toml(_given(config))


def shown_settings(config: Config) -> str:
    values = _given(config)
    if config.source:
        values["source"] = [_ADDRESS.sub(rf"\1{_HIDDEN}", spec) for spec in config.source]
    return _toml({key: _HIDDEN if key in _SECRETS and value else value for key, value in values.items()})


def _given(config: Config) -> dict[str, Any]:
    """The rest is left out, so that it follows the defaults of later versions."""
    return config.model_dump(exclude_unset=True, exclude_none=True)


def _toml(values: Mapping[str, Any]) -> str:
    lines = [_entry(key, value) for key, value in values.items() if key != "rules"]
    for rule in values.get("rules", []):
        lines += ["", "[[rules]]", *(_entry(key, value) for key, value in rule.items())]
    return _HEADER + "\n".join(lines) + "\n"


def _entry(key: str, value: Any) -> str:
    line = f"{key} = {_value(value)}"
    if re.search("[\ud800-\udfff]", line):
        raise UserError(f"{key}: this is not UTF-8 text, so a settings file cannot hold it")
    return line


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        text = re.sub(r'["\\]', r"\\\g<0>", value)
        return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", text) + '"'
    return str(value).lower()
