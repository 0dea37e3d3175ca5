"""Everything that can be set at the start, with its limits."""

import contextlib
import ipaddress
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field

from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS

from ..common.errors import UserError, shown
from ..common.paths import user_path
from ..model.formats import MAX_SAMPLE_RATE, MAX_TRACKS, MIN_SAMPLE_RATE, SourceOptions, encoding_name
from ..model.local_day import Hours, Zone
from ..model.rule import MAX_RULES, Rule
from ..model.settings import AnalysisSettings

MAX_NOTIFIED = 20
TOKEN_PATTERN = r"[!-~]{0,256}"


def _as_texts(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) in (int, float) else item for item in items]


def _names(value: Any) -> Any:
    """Hosts hold neither commas nor spaces, so either parts them."""
    items = _as_texts(value)
    return [name for item in items for name in (item.replace(",", " ").split() if type(item) is str else [item])]


def _address(*schemes: str) -> Callable[[str], str]:
    def check(url: str) -> str:
        with contextlib.suppress(ValueError):
            parts = urlsplit(url)
            if not url or (parts.scheme in schemes and parts.hostname and parts.port != 0 and url.isprintable()):
                return url
        raise ValueError(f"should be an address that begins with {' or '.join(f'{scheme}://' for scheme in schemes)}")

    return check


def _bare(url: str) -> str:
    if len(url) > 500 or re.search(r"[@?#\s]", url):  # it goes into every notification
        raise ValueError("should have no password, query or spaces, and up to 500 characters")
    return url


def _brokers(text: str) -> str:
    urls = [url if "://" in url else f"nats://{url}" for url in map(str.strip, text.split(",")) if url]
    return ",".join(_address("nats", "tls")(url) for url in urls)


def _origins(origins: list[str]) -> list[str]:
    for origin in origins:
        if not re.fullmatch(r"https?://[A-Za-z0-9.:\[\]_-]+/?", origin):
            raise ValueError(f"should be a scheme and a host, like https://panel.example.org, not {shown(origin)}")
    return origins


def _host(host: str) -> str:
    """An IPv6 address may have the brackets that it has in a link."""
    if re.fullmatch(r"\w+://.*|(\[.*\]|[^:]*):\d+/?", host):
        raise ValueError("should be a name or an address alone, like 0.0.0.0 or ::1; the port goes in --port")
    return host[1:-1] if re.fullmatch(r"\[.+\]", host) else host


def _peer(address: str) -> str:
    try:
        return address and str(ipaddress.ip_address(address))
    except ValueError:
        raise ValueError("should be one IP address, like 172.30.32.2, and not a name or a range") from None


def _expanded(path: str) -> str:
    try:
        return path and str(user_path(path))
    except UserError as error:
        raise ValueError(str(error)) from None


def _token(value: Any) -> Any:
    if not isinstance(value, str) or not re.fullmatch(TOKEN_PATTERN, value):
        raise ValueError("should be text of up to 256 ASCII characters, with no spaces")  # and never shown
    return value


Token = Annotated[str, BeforeValidator(_token)]
Texts = Annotated[list[str], BeforeValidator(_as_texts)]
Names = Annotated[list[str], BeforeValidator(_names)]
UserPath = Annotated[str, AfterValidator(_expanded)]


class Config(AnalysisSettings):
    """The analysis settings are where each source begins."""

    source: Texts = Field(default_factory=list)
    sample_rate: int | None = Field(None, ge=MIN_SAMPLE_RATE, le=MAX_SAMPLE_RATE)
    channels: int | None = Field(None, ge=1, le=MAX_CHANNELS)
    raw: Annotated[str, AfterValidator(encoding_name)] | None = None
    loop: bool = False
    track: int | None = Field(None, ge=1, le=MAX_TRACKS)
    prefilter: Texts = Field(default_factory=list)
    calibration: Texts = Field(default_factory=list)
    spl_offset: Texts = Field(default_factory=list)
    data_dir: UserPath = ""
    history: bool = True
    history_days: float = Field(30, ge=0.001, le=36_500)
    history_mb: float = Field(1000, ge=1, le=1e7)
    audio: bool = False
    clips_days: float = Field(30, ge=0.001, le=36_500)
    clips_mb: float = Field(500, ge=1, le=1e7)
    upload_mb: float = Field(20_000, ge=0.001, le=1e7)
    recordings_mb: float = Field(50_000, ge=0.001, le=1e7)
    scope: Literal["all", "control", "none"] = "all"
    report_hours: Hours = "7,19,23"
    report_zone: Zone = ""
    rules: list[Rule] = Field(default_factory=list, max_length=MAX_RULES)
    webhook: Annotated[str, AfterValidator(_address("http", "https"))] = ""
    notify: Texts = Field(default_factory=list, max_length=MAX_NOTIFIED)
    public_url: Annotated[str, AfterValidator(_address("http", "https")), AfterValidator(_bare)] = ""
    mqtt: Annotated[str, AfterValidator(_address("mqtt", "mqtts"))] = ""
    mqtt_prefix: str = Field("hertzfall", pattern=r"^[\w-]+(/[\w-]+)*$", max_length=100)
    host: Annotated[str, AfterValidator(_host)] = Field("127.0.0.1", min_length=1, max_length=253)
    port: int = Field(8000, ge=0, le=65535)
    phone: bool = False
    open: bool = False
    allowed_hosts: Names = Field(default_factory=list)
    allowed_origins: Annotated[Names, AfterValidator(_origins)] = Field(default_factory=list)
    token: Token = ""
    token_file: UserPath = ""
    view_token: Token = ""
    ingress_peer: Annotated[str, AfterValidator(_peer)] = ""
    tls_cert: UserPath = ""
    tls_key: UserPath = ""
    max_viewers: int = Field(2000, ge=1, le=100_000)
    nats: Annotated[str, AfterValidator(_brokers)] = ""
    node: str = Field("", pattern=r"^[A-Za-z0-9_-]{0,64}$")
    nats_creds: UserPath = ""
    nats_ca: UserPath = ""
    nats_cert: UserPath = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def analysis(self) -> AnalysisSettings:
        return AnalysisSettings(**self.model_dump(include=set(AnalysisSettings.model_fields)))

    @property
    def data_folder(self) -> Path:
        return Path(self.data_dir) if self.data_dir else platformdirs.user_data_path("hertzfall", False)

    @property
    def source_options(self) -> SourceOptions:
        return SourceOptions(**self.model_dump(include=set(SourceOptions._fields)))
