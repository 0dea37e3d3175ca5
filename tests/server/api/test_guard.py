import pytest
from websockets.exceptions import InvalidStatus

from support.client import Watcher
from support.service import Service


@pytest.fixture(scope="module")
def service():
    with Service(
        "tone:997", allowed_hosts=["pi.example.org"], allowed_origins=["https://panel.example.org"]
    ) as running:
        yield running


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000", "Pi.Example.org:443"])
def test_our_own_names_are_served(service, host):
    assert service.http.get("sources", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize(
    "host", ["evil.example", "localhost.evil.example", "evil.example@localhost", "192.0.2.1", "[", ""]
)
def test_a_foreign_host_is_refused(service, host):
    for route in ("", "api/v1/sources"):
        response = service.http.get(service.url + route, headers={"Host": host})
        assert response.status_code == 403
        assert "allowed_hosts" in response.json()["detail"]


@pytest.mark.parametrize(
    "origin", ["https://evil.example", "null", "http://127.0.0.1:1", "http://127.0.0.1.evil.example"]
)
def test_a_foreign_origin_can_neither_watch_nor_change_settings(service, origin):
    assert service.http.patch("settings", json={}, headers={"Origin": origin}).status_code == 403
    with (
        pytest.raises(InvalidStatus, match="403"),
        Watcher(f"ws://127.0.0.1:{service.port}/api/v1/stream", origin=origin),
    ):
        pass


def test_an_allowed_origin_may_read_the_answer(service):
    response = service.http.get("sources", headers={"Origin": "https://panel.example.org"})
    assert response.headers["Access-Control-Allow-Origin"] == "https://panel.example.org"


def test_on_a_network_addresses_are_served_but_strange_names_are_not(serve):
    service = serve("tone:997", host="0.0.0.0")  # the socket itself stays on loopback
    statuses = [
        service.http.get("sources", headers={"Host": host}).status_code for host in ("192.0.2.1", "evil.example")
    ]
    assert statuses == [200, 403]


def test_a_huge_body_is_refused(service):
    response = service.http.patch("settings", json={"window": "x" * 1_100_000})
    assert (response.status_code, "limit" in response.json()["detail"]) == (413, True)


@pytest.mark.parametrize("path", ["js/..%2f__init__.py", "js/%2e%2e/%2e%2e/pyproject.toml", "__init__.py"])
def test_only_the_pages_own_files_are_served(service, path):
    assert service.http.get(service.url + path).status_code == 404
