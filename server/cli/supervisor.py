"""Asks Home Assistant's Supervisor for its MQTT broker."""

from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from ..common.errors import UserError

_TIMEOUT_S = 10.0


class _Broker(BaseModel):
    host: str
    port: int
    ssl: bool = False
    username: str = ""
    password: str = ""


class _Answer(BaseModel):
    data: _Broker


def broker_address(supervisor_url: str, token: str) -> str:
    """Return it in the form of the setting `mqtt`, or raise UserError with the reason why there is none."""
    if not token:
        raise UserError("SUPERVISOR_TOKEN is not set")
    try:
        response = httpx.get(
            f"{supervisor_url}/services/mqtt",
            headers={"Authorization": f"Bearer {token}"},
            timeout=_TIMEOUT_S,
            trust_env=False,
        )
    except httpx.HTTPError as error:
        raise UserError(f"the Supervisor cannot be reached ({type(error).__name__})") from None
    if response.status_code == 400:
        raise UserError("Home Assistant has no broker; install the Mosquitto add-on, and restart this one")
    if response.status_code != 200:
        raise UserError(f"the Supervisor answered with status {response.status_code}")
    try:
        broker = _Answer.model_validate_json(response.content).data
    except ValidationError:
        raise UserError("the Supervisor's answer names no broker") from None
    login = f"{quote(broker.username, safe='')}:{quote(broker.password, safe='')}@" if broker.username else ""
    host = f"[{broker.host}]" if ":" in broker.host else broker.host
    return f"{'mqtts' if broker.ssl else 'mqtt'}://{login}{host}:{broker.port}"
