"""The installed service's address, and what it answers there."""

import http.client
import json
import ssl
import time

from ..config import Config
from .manager import Manager

EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_REQUEST_S = 5.0
_POLL_S = 0.1
_PATIENCE_S = 180


def address(config: Config) -> str:
    host = _local_host(config)
    return f"{'https' if _has_tls(config) else 'http'}://{f'[{host}]' if ':' in host else host}:{config.port}/"


def problems(config: Config) -> str | None:
    """Return what `/healthz` finds wrong, which is empty if all is well, or None if Hertzfall does not answer."""
    connection = http.client.HTTPConnection(_local_host(config), config.port, _REQUEST_S)
    if _has_tls(config):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # it is this machine, by another name
        connection = http.client.HTTPSConnection(connection.host, config.port, timeout=_REQUEST_S, context=context)
    headers = {"Host": "localhost"} | ({"Authorization": f"Bearer {config.token}"} if config.token else {})
    try:
        connection.request("GET", "/healthz", headers=headers)
        answer = json.load(connection.getresponse())
        return "" if answer["status"] == "ok" else str(answer["detail"] or answer["status"])
    except (OSError, http.client.HTTPException, ValueError, LookupError, TypeError):
        return None
    finally:
        connection.close()


def wait_for_answer(config: Config, manager: Manager) -> str | None:
    """Return its `problems`, or None if the process ends first, or never answers."""
    process_id, deadline = manager.state().process_id, time.monotonic() + _PATIENCE_S
    while process_id != "0" and time.monotonic() < deadline:
        answer = problems(config)
        if manager.state().process_id != process_id:
            break
        if answer is not None:
            return answer
        time.sleep(_POLL_S)
    return None


def _local_host(config: Config) -> str:
    return EVERYWHERE.get(config.host, config.host)


def _has_tls(config: Config) -> bool:
    return bool(config.tls_cert or config.phone)
