"""Which addresses the API takes. These test functions: no socket is opened, and no name is really looked up."""

import socket

import pytest

from hertzfall.server.common.errors import UserError
from hertzfall.server.delivery import transports
from hertzfall.server.delivery.link_local import is_link_local
from hertzfall.server.delivery.plugins import check_server, checked_plugin
from hertzfall.server.delivery.services import SERVICES

NAMES = {"nas.test": ["192.168.1.9"], "v4.test": ["192.168.1.9", "169.254.7.7"], "v6.test": ["fe80::7%eth0"]}
LINK_LOCAL = (
    "169.254.7.7 169.254.7.7. 169.254.1799 169.16647943 2851997447 0xa9fe0707 0xA9.0xFE.7.7 0251.0376.07.07 "
    "169.254.7.%37 １６９。254。7。7 169.254.7.7:25 [fe80::7] [FEBF::7] [fe80::7%25eth0] [::ffff:169.254.7.7] "
    "[::ffff:a9fe:707] [::169.254.7.7] [64:ff9b::a9fe:707] [2002:a9fe:707::]"
)
MAIL = "mailto://example.org?from=a@example.org&to=hunter2@example.org"


@pytest.fixture(autouse=True)
def looked_up(monkeypatch):
    names = []

    def getaddrinfo(host, *_, **__):
        names.append(host)
        if host not in NAMES:
            raise socket.gaierror
        return [(0, 0, 0, "", (address, 0)) for address in NAMES[host]]

    monkeypatch.setattr(transports, "_plain_getaddrinfo", getaddrinfo)
    return names


def check(address):
    check_server(plugins := checked_plugin(address), address)
    return plugins


def refusal(address):
    with pytest.raises(UserError) as caught:
        check(address)
    assert "hunter2" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("host", [*LINK_LOCAL.split(), "v4.test", "v6.test"])
def test_a_link_local_host_is_refused_however_it_is_given(host):
    for address in (f"ntfy://{host}/hunter2", f"gotifys://user@{host}/hunter2", f"{MAIL}&smtp={host}"):
        assert "link-local" in refusal(address)


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]", "192.168.1.9", "169.253.7.7", "nas.test", "unknown.test"])
def test_loopback_and_the_lan_are_allowed(host):
    assert (is_link_local(host), len(check(f"ntfy://{host}:8080/topic"))) == (False, 1)


def test_a_name_that_has_become_link_local_is_stopped_where_the_connection_looks_it_up():
    with transports.Progress("", True, is_restricted=True).attempt():
        assert socket.getaddrinfo("nas.test", 80)
        with pytest.raises(transports._LinkLocalError):
            socket.getaddrinfo("v4.test", 80)
    assert socket.getaddrinfo("v4.test", 80)


def test_a_key_in_the_place_of_the_host_is_neither_looked_up_nor_taken_for_an_address(looked_up):
    assert [len(check(address)) for address in ("tgram://2851997447:key/42", "ntfy://secret-topic")] == [1, 1]
    assert looked_up == []


def test_every_listed_service_can_be_added():
    addresses = [
        "ntfys://nas.test/a?priority=high&token=tk_1",
        "tgram://123456789:key/-42",
        "pover://user@token",
        "slack://T1/B2/c3",
        f"discord://{'1' * 18}/{'a' * 64}",
        f"{MAIL},b@example.org&smtp=nas.test",
        "gotify://nas.test/token",
        "mmost://nas.test/token",
        "signal://nas.test/+15550100123/+15550100124",
        "pbul://token",
        "gchat://space/key/token",
    ]
    for service, address in zip(SERVICES, addresses, strict=True):
        assert service.title.lower() in str(check(address)[0].service_name).lower()


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        *((f"{scheme}://nas.test/hunter2", "must begin") for scheme in ("json", "form", "xml", "https", "apprise")),
        *((address, "must begin") for address in ("syslog://", "dbus://", "hunter2", "ntfy", "")),
        *((f"ntfy://nas.test/hunter2{gap}json://nas.test", "one address") for gap in (",", " ", ";", "\n")),
        *(
            (f"ntfy://nas.test/a?{option}=hunter2", "option")
            for option in ("attach", "ATTACH", "%61ttach", "to=b;attach", "+X-Key", "-a", ":a", "redirect", "hunter2")
        ),
        *((f"{MAIL}&{option}=hunter2", "option") for option in ("pgpkey", "pgppub", "pgpprv", "wkd", "+Bcc")),
        ("tgram://123456789:hunter2/42?template=file", "option"),
        (f"{MAIL}&name=a%250D%250ABcc:b", "line break"),
        ("ntfy://nas.test/" + "hunter2" * 150, "limit of 1000"),
        ("tgram://hunter2", "missing or mistyped"),
        ("tgram://123456789:", "missing or mistyped"),
        ("tgram://123456789:hunter2", "no valid recipient"),
        ("ntfy://nas.test/hunter2!", "no valid recipient"),
        ("ntfy://nas..test/hunter2", "host is not valid"),
    ],
)
def test_a_refusal_names_its_cause_and_not_the_address(address, cause):
    assert cause in refusal(address)
