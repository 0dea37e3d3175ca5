"""What a request gains by coming from the ingress's address, and that it gains nothing from any other."""

import sys

import httpx
import pytest
from websockets.exceptions import InvalidStatus

from hertzfall.server.common.errors import UserError
from hertzfall.server.config import load_config
from support.audio import written
from support.client import NO_AUTHORITIES, Watcher
from support.service import Service
from support.signals import sine

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs a second loopback address")

PEER, OTHER = "127.0.0.2", "127.0.0.1"
INGRESS = {"X-Ingress-Path": "/api/hassio_ingress/abc"}
FORWARDED = {"X-Forwarded-For": PEER, "X-Real-IP": PEER, "Forwarded": f"for={PEER}"}
HOME = {"X-Forwarded-Host": "home.test:8123", "Origin": "http://home.test:8123"}


@pytest.fixture(scope="module")
def service():
    with Service("tone:1000", token="secret", ingress_peer=PEER) as started:
        yield started


def ask(service, address, headers, method="GET", route="session", **options):
    transport = httpx.HTTPTransport(local_address=address, verify=NO_AUTHORITIES)
    with httpx.Client(transport=transport, trust_env=False) as http:
        return http.request(method, f"{service.url}api/v1/{route}", headers=headers, **options)


def watch(service, address, headers):
    url = f"ws://127.0.0.1:{service.port}/api/v1/stream"
    with Watcher(url, additional_headers=headers, source_address=(address, 0)) as watcher:
        return watcher.next()["type"]


def test_the_ingress_has_control_under_any_name_and_may_frame_the_page(service):
    answer = ask(service, PEER, {**INGRESS, **HOME, "Host": "inner.test"})
    assert answer.json()["role"] == "control"
    assert "frame-ancestors 'self';" in answer.headers["content-security-policy"]
    assert watch(service, PEER, INGRESS | HOME) == "hello"


def test_the_same_headers_from_another_address_gain_nothing(service):
    answer = ask(service, OTHER, INGRESS | FORWARDED)
    assert answer.json()["role"] == "none"
    assert "frame-ancestors 'none';" in answer.headers["content-security-policy"]
    assert ask(service, OTHER, INGRESS | FORWARDED, route="sources").status_code == 401
    assert "allowed_hosts" in ask(service, OTHER, {**INGRESS, **FORWARDED, "Host": "home.test:8123"}).text
    assert "allowed_origins" in ask(service, OTHER, INGRESS | FORWARDED | HOME).text
    with pytest.raises(InvalidStatus, match="403"):
        watch(service, OTHER, INGRESS | FORWARDED)


def test_the_address_gains_nothing_without_the_header(service):
    assert ask(service, PEER, {}).json()["role"] == "none"


def test_no_address_is_trusted_by_default(serve):
    service = serve("tone:1000", token="secret")
    assert [ask(service, address, INGRESS).json()["role"] for address in (PEER, OTHER)] == ["none", "none"]


@pytest.mark.parametrize("origin", ["http://other.test:8123", "http://home.test:9000", "null"])
def test_another_site_cannot_act_through_the_ingress(service, origin):
    headers = {**INGRESS, **HOME, "Origin": origin}
    assert ask(service, PEER, headers, "PATCH", "settings", json={}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        watch(service, PEER, headers)


def test_an_upload_needs_no_length_since_the_supervisor_removes_it(service):
    content = written(sine(1000, -20, 8000, rate=8000), 8000)
    answer = ask(service, PEER, INGRESS | HOME, "POST", "recordings?name=a.wav", content=iter([content]))
    assert "content-length" not in answer.request.headers
    assert answer.raise_for_status().json()["name"] == "a.wav"


@pytest.mark.parametrize("peer", ["172.30.32.0/23", "proxy.test", "*"])
def test_the_peer_is_one_address(peer):
    with pytest.raises(UserError, match=r"--ingress-peer.*one IP address"):
        load_config({"ingress_peer": peer}, {})
