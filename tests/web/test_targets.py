"""The form that adds a target. Only mocks on loopback are ever added."""

import re

from hertzfall.server.delivery.plugins import checked_plugin
from support.process import ROOT
from support.servers import Receiver
from support.waiting import until

PASSWORD = " p@ss:/?#&;%41+é"
ANSWERS = {
    "ntfy": {"server": "nas.test:8443/", "topic": "pump", "token": "tk_1"},
    "telegram": {"token": "123456789:a-B_c", "chat": "-42"},
    "pushover": {"user": "u1", "token": "a2"},
    "slack": {"url": "https://hooks.slack.com/services/T1/B2/c3"},
    "discord": {"url": "https://discord.com/api/webhooks/123456789012345678/a-B_c"},
    "email": {
        **{"to": "me+pump@example.org", "server": "smtp.example.org:2465", "mode": "ssl"},
        **{"user": "you@example.org", "password": PASSWORD, "from": ""},
    },
}
UNDERSTOOD = {
    "ntfy": {"host": "nas.test", "port": 8443, "secure": True, "topics": ["pump"], "token": "tk_1"},
    "telegram": {"bot_token": "123456789:a-B_c"},
    "pushover": {"user_key": "u1", "token": "a2"},
    "slack": {"token_a": "T1", "token_b": "B2", "token_c": "c3"},
    "discord": {"webhook_id": "123456789012345678", "webhook_token": "a-B_c"},
    "email": {
        **{"targets": [(False, "me+pump@example.org")], "smtp_host": "smtp.example.org", "port": 2465},
        **{"secure_mode": "ssl", "user": "you@example.org", "password": PASSWORD},
    },
}


def test_an_ntfy_topic_is_offered_added_tested_and_removed_on_a_phone(serve, visit, cleanup):
    ntfy = cleanup.enter_context(Receiver())
    page = visit(serve("tone:1000").url + "#view=alerts", width=390, height=844)
    page.press("Add a target")
    server, address = page.tab.get_by_label("Server", exact=True), ntfy.url.removesuffix("/hook")
    topic = page.tab.get_by_label("Topic", exact=True).input_value()
    assert re.fullmatch(r"hertzfall-[a-z2-9]{16}", topic)
    server.fill(ntfy.url)
    page.press("Add and send a test")
    page.tab.get_by_text("with no path").wait_for()
    server.fill(address)
    server.blur()
    until(lambda: page.tab.locator("#new-target a").get_attribute("href") == f"{address}/{topic}")
    until(lambda: page.tab.get_by_alt_text("QR code").evaluate("(image) => image.naturalWidth"))
    assert page.tab.locator("#new-target").evaluate("(node) => node.scrollWidth <= node.clientWidth")
    page.press("Add and send a test")
    until(lambda: "1 delivered" in page.tab.inner_text("#targets"))
    assert (ntfy.posts[0][1]["topic"], topic in page.tab.content()) == (topic, False)
    page.tab.once("dialog", lambda dialog: dialog.accept())
    page.tab.locator("#targets").get_by_role("button", name="Remove").click()
    page.tab.get_by_text("Alerts go nowhere").wait_for()


def test_apprise_reads_from_each_forms_address_what_was_typed(visit):
    module = (ROOT / "web/js/views/alerts/target-services.js").read_text("utf-8")
    script = """async ([module, answers]) => {
      const { SERVICES } = await import(`data:text/javascript,${encodeURIComponent(module)}`);
      return Object.entries(answers).map(([key, values]) => [key, SERVICES[key].address(values)]);
    }"""
    addresses = visit("about:blank").tab.evaluate(script, [module, ANSWERS])
    plugins = {key: checked_plugin(address)[0] for key, address in addresses}
    assert {key: {name: getattr(plugins[key], name) for name in UNDERSTOOD[key]} for key in plugins} == UNDERSTOOD
