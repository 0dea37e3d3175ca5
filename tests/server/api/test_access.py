import asyncio
import json
import re
import ssl
import typing
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import schemathesis
import trustme
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from hertzfall.server.api import throttle
from hertzfall.server.cli.serve import _completed
from hertzfall.server.common.errors import ErrorCode, UserError
from hertzfall.server.config import Config
from hertzfall.server.stream import audience
from support.client import NO_AUTHORITIES, assert_unbroken
from support.service import Scripted, Service
from support.signals import RATE, click, decibels
from support.waiting import PATIENCE_S, until


@pytest.fixture(scope="module")
def locked():
    with Service("tone:997", token="open-sesame", view_token="just-looking") as running:
        yield running


def call(service, path, method="GET", token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token is not None else {}
    return httpx.request(method, service.url + path, headers=headers, trust_env=False, verify=NO_AUTHORITIES, **options)


@pytest.mark.parametrize("token", [None, "wrong", "open-sesam", "open-sesamee"])
def test_without_the_token_nothing_but_the_pages_files_is_served(locked, token):
    paths = call(locked, "openapi.json").json()["paths"]
    for path, operations in paths.items():
        for method in operations:
            expected = 200 if path in ("/healthz", "/api/v1/session") else 401
            assert call(locked, path[1:], method.upper(), token).status_code == expected
    assert (call(locked, "").status_code, call(locked, "api/v1/session", token=token).json()["role"]) == (200, "none")
    with pytest.raises(InvalidStatus, match="403"), locked.watch(token=token or ""):
        pass


def test_the_second_token_may_only_view(locked):
    assert [
        call(locked, "api/v1/settings", "PATCH", token, json={}).status_code
        for token in ("just-looking", "open-sesame")
    ] == [403, 200]
    assert call(locked, "metrics", token="just-looking").status_code == 200
    with locked.watch(token="just-looking") as watcher:
        assert "token" not in watcher.next("hello")


def test_a_link_is_traded_for_a_cookie_that_does_not_hold_the_token(locked):
    response = call(locked, "?token=open-sesame")
    cookie = response.headers["set-cookie"]
    assert (response.status_code, response.headers["location"], "sesame" in cookie) == (303, "./", False)
    assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
    assert (
        httpx.get(
            locked.url + "api/v1/peaks", headers={"Cookie": cookie.partition(";")[0]}, trust_env=False
        ).status_code
        == 200
    )
    assert "set-cookie" not in call(locked, "?token=wrong").headers


def test_the_policy_allows_nothing_inline_and_nothing_from_elsewhere(locked):
    policy = call(locked, "").headers["content-security-policy"]
    assert ("default-src 'none'" in policy, "frame-ancestors 'none'" in policy, "unsafe" in policy) == (
        True,
        True,
        False,
    )


def test_beyond_loopback_a_token_is_made_up():
    tokens = [_completed(Config(host=host), False).token for host in ("0.0.0.0", "0.0.0.0", "127.0.0.1")]
    assert (len(tokens[0]), tokens[0] == tokens[1], tokens[2]) == (32, False, "")


def test_a_made_up_token_is_printed_once_as_a_link_and_no_token_is_logged(spawn):
    service = spawn("--source", "tone:1", "--view-token", "just-looking", "--log-level", "debug")
    token = re.search(r"/\?token=(\S+)", service.output)[1]
    assert call(service, f"?token={token}").status_code == 303
    with service.watch(token=token) as watcher:
        watcher.next("row")
    with pytest.raises(InvalidStatus), service.watch(token=token + "x"):
        pass
    assert (service.output.count(token), "just-looking" in service.output) == (1, False)


async def test_tls_from_certificate_files(serve, tmp_path):
    authority, pem = trustme.CA(), tmp_path / "both.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.configure_trust(context := ssl.create_default_context())
    port = serve("tone:1", tls_cert=str(pem), token="t").port
    assert (
        "Secure"
        in httpx.get(f"https://127.0.0.1:{port}/?token=t", verify=context, trust_env=False).headers["set-cookie"]
    )
    # The blocking client reads and writes one TLS socket from two threads, which Python's ssl does not make safe.
    async with connect(f"wss://127.0.0.1:{port}/api/v1/stream?token=t", ssl=context, proxy=None) as connection:
        assert json.loads(await asyncio.wait_for(connection.recv(), PATIENCE_S))["type"] == "hello"
    with pytest.raises(UserError, match="matching pair"):
        serve("tone:1", tls_cert=__file__)


def refusal(service, **query):
    with service.watch(**query) as watcher:
        detail = watcher.next("error")["detail"]
        with pytest.raises(ConnectionClosed, match="1013"):
            watcher.next()
    return detail


def test_viewers_views_and_messages_have_limits(serve, cleanup, monkeypatch):
    monkeypatch.setattr(audience, "MAX_VIEWS", 2)
    service = serve(sources={"s": Scripted()}, max_viewers=3, fft_size=32, overlap=0.97)
    assert "overload" in refusal(service, fps=100_000)
    watchers = [cleanup.enter_context(service.watch(bins=bins)) for bins in (1, 2)]
    assert [watcher.next()["bins"] for watcher in watchers] == [1, 2]
    assert "2 distinct views" in refusal(service, bins=3)
    cleanup.enter_context(service.watch(bins=1)).next("hello")
    assert "3 viewers" in refusal(service, bins=1)
    watchers[1].send(type="x" * 20_000)
    with pytest.raises(ConnectionClosed, match="1009"):
        watchers[1].next()
    assert until(lambda: (service.station.audience.viewers, len(service.station.audience.views)) == (2, 1))


def test_a_flood_of_costly_requests_is_refused_and_cheap_ones_go_on(serve):
    service = serve("noise:pink")
    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(lambda _: service.http.get("history", params={"rows": 1}), range(320)))
    refused = next(answer for answer in answers if answer.status_code == 429)
    assert refused.json()["code"] == "throttled"
    assert ("costly" in refused.json()["detail"], int(refused.headers["retry-after"]) >= 1) == (True, True)
    assert (service.http.get("peaks").status_code, service.status()["lost_samples"]) == (200, 0)


def test_in_a_crowd_rows_travel_together_or_merged_and_none_is_missed(serve, cleanup, monkeypatch):
    monkeypatch.setattr(audience.Audience, "interval_s", lambda *_: 0.2)
    service = serve(sources={"s": (source := Scripted())})
    binary, text = (cleanup.enter_context(service.watch(format=name, bins=8)) for name in ("i16", "json"))
    assert [binary.next()["type"], text.next()["type"]] == ["hello"] * 2
    source.play_all(click(2 * RATE, 50_176), service)
    for watcher, max_rows in ((binary, 90), (text, 10)):
        rows = watcher.rows_until(90)
        assert_unbroken(rows)
        assert len(rows) <= max_rows
        assert max(row["levels_db"][3] for row in rows) == pytest.approx(decibels((4 / 4096) ** 2), abs=0.01)


def test_schemathesis_finds_no_server_error(serve, monkeypatch):
    monkeypatch.setattr(throttle, "BURST_S", 1e9)
    service = serve("tone:440/tone:880+noise:pink", fft_size=256)
    schema = schemathesis.openapi.from_dict(service.http.get(service.url + "openapi.json").json())
    modes, statuses = list(schemathesis.GenerationMode), set()
    for operation in (result.ok() for result in schema.get_all_operations()):

        @settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes]))
        def check(case):
            response = case.call(base_url=service.url)
            statuses.add(response.status_code)
            assert response.status_code < 500 or response.status_code == 503, case.as_curl_command()
            if response.status_code >= 400 and case.path != "/healthz" and response.content:
                assert response.json()["code"] in typing.get_args(ErrorCode), case.as_curl_command()

        check()
        service.patch(fft_size=256, zero_padding=1, overlap=0.75, prefilter="none")
    assert {200, 422} <= statuses
