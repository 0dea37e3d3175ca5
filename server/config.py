"""The service's configuration, from flags, then `HERTZFALL_*`, then a TOML file."""

import contextlib
import logging
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError

from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS

from .audio.pcm import encoding_name
from .errors import UserError, describe, nearest, shown
from .events.rules import MAX_RULES, Rule
from .settings import Analysis
from .sources.base import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, SourceOptions
from .textfile import read_text

_PREFIX = "HERTZFALL_"
_log = logging.getLogger(__name__)


def _as_texts(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) in (int, float) else item for item in items]


def _address(*schemes: str) -> Callable[[str], str]:
    def check(url: str) -> str:
        with contextlib.suppress(ValueError):
            parts = urlsplit(url)
            if not url or (parts.scheme in schemes and parts.hostname and parts.port != 0 and url.isprintable()):
                return url
        raise ValueError(f"should be an address that begins with {' or '.join(f'{scheme}://' for scheme in schemes)}")

    return check


def _brokers(text: str) -> str:
    urls = [url if "://" in url else f"nats://{url}" for url in map(str.strip, text.split(",")) if url]
    return ",".join(_address("nats", "tls")(url) for url in urls)


def _origins(origins: list[str]) -> list[str]:
    for origin in origins:
        if not re.fullmatch(r"https?://[A-Za-z0-9.:\[\]_-]+/?", origin):
            raise ValueError(f"should be a scheme and a host, like https://panel.example.org, not {shown(origin)}")
    return origins


def _token(value: Any) -> Any:
    if not isinstance(value, str) or not re.fullmatch(r"[!-~]{0,256}", value):
        raise ValueError("should be text of up to 256 ASCII characters, with no spaces")  # and never shown
    return value


Token = Annotated[str, BeforeValidator(_token)]
Texts = Annotated[list[str], BeforeValidator(_as_texts)]


class Config(Analysis):
    """Everything that can be set at start. The analysis settings are where each source begins."""

    source: Texts = Field(default_factory=list)
    sample_rate: int | None = Field(None, ge=MIN_SAMPLE_RATE, le=MAX_SAMPLE_RATE)
    channels: int | None = Field(None, ge=1, le=MAX_CHANNELS)
    raw: Annotated[str, AfterValidator(encoding_name)] | None = None
    loop: bool = False
    prefilter: Texts = Field(default_factory=list)
    calibration: Texts = Field(default_factory=list)
    spl_offset: Texts = Field(default_factory=list)
    data_dir: str = ""
    history: bool = True
    history_days: float = Field(30, ge=0.001, le=36_500)
    history_mb: float = Field(1000, ge=1, le=1e7)
    rules: list[Rule] = Field(default_factory=list, max_length=MAX_RULES)
    webhook: Annotated[str, AfterValidator(_address("http", "https"))] = ""
    mqtt: Annotated[str, AfterValidator(_address("mqtt", "mqtts"))] = ""
    mqtt_prefix: str = Field("hertzfall", pattern=r"^[\w-]+(/[\w-]+)*$", max_length=100)
    host: str = Field("127.0.0.1", min_length=1, max_length=253)
    port: int = Field(8000, ge=0, le=65535)
    allowed_hosts: Texts = Field(default_factory=list)
    allowed_origins: Annotated[Texts, AfterValidator(_origins)] = Field(default_factory=list)
    token: Token = ""
    view_token: Token = ""
    tls_cert: str = ""
    tls_key: str = ""
    max_viewers: int = Field(2000, ge=1, le=100_000)
    nats: Annotated[str, AfterValidator(_brokers)] = ""
    node: str = Field("", pattern=r"^[A-Za-z0-9_-]{0,64}$")
    nats_creds: str = ""
    nats_ca: str = ""
    nats_cert: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def analysis(self) -> Analysis:
        return Analysis(**self.model_dump(include=set(Analysis.model_fields)))

    @property
    def data_folder(self) -> Path:
        return Path(self.data_dir).expanduser() if self.data_dir else platformdirs.user_data_path("hertzfall", False)

    @property
    def source_options(self) -> SourceOptions:
        return SourceOptions(**self.model_dump(include=set(SourceOptions._fields)))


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
        return Config(**{**(_from_file(Path(path)) if path else {}), **from_environment, **given})
    except ValidationError as error:
        raise UserError(describe(error.errors(), origin)) from None


def _from_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(read_text(path.expanduser()))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid TOML: {error}") from None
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
            values[key] = _list_from(name, text) if is_list else text
        elif meant := nearest(key, [*Config.model_fields, "config"], 0.8):
            raise UserError(f"unknown setting {name}; did you mean {_PREFIX}{meant.upper()}?")
        else:  # container platforms make up variables from a service's name
            _log.warning("Ignoring %s, which is not a setting.", name)
    return values


def _list_from(name: str, text: str) -> Any:
    if not text.startswith('["') and not text.startswith("['"):
        return text
    try:
        return tomllib.loads(f"list = {text}")["list"]
    except ValueError:
        raise UserError(f'{name} should be one value, or a list such as ["one", "two"]') from None
