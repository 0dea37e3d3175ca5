import subprocess

import numpy as np
import pytest

from hertzfall.server.common.errors import UserError
from hertzfall.server.sources.base import Unavailable
from support.process import ROOT
from support.signals import RATE, click
from support.waiting import accepts, free_port, tool, until


def test_each_state_looks_different_and_says_what_to_do(scripted, serve, visit):
    looks = {}

    def note(page, state):
        # Read in one step, since "waiting" lasts only until the source is tried again.
        script = """(state) => { const notice = document.querySelector(`body[data-state=${state}] #notice`);
          return notice && [getComputedStyle(notice.querySelector("strong")).color, notice.innerText]; }"""
        colour, text = page.tab.wait_for_function(script, arg=state).json_value()
        looks[colour] = text

    source, page = scripted()
    source.play(np.zeros(2 * RATE))
    note(page, "silent")
    source.end(Unavailable("<i>the cable</i> is out"))
    note(page, "waiting")
    source.end()
    note(page, "ended")
    source, page = scripted()
    source.end(UserError("it broke"))
    note(page, "failed")
    demo = serve("demo")
    page = visit(demo.url)
    note(page, "demo")
    page.tab.route_web_socket("**/stream*", lambda _socket: None)
    page.tab.reload()
    note(page, "connecting")
    advice = [
        "sound is blocked",
        "<i>the cable</i> is out",
        "Scroll back",
        "It broke",
        "choose a microphone",
        "is running",
    ]
    assert [words in text for words, text in zip(advice, looks.values(), strict=True)] == [True] * 6


def test_it_says_when_the_service_is_lost_and_reconnects_by_itself(serve, visit):
    service = serve("tone:1000")
    page = visit(service.url + "#colours=grey")
    page.until_peak("1000.00")
    service.stop()
    page.until_state("disconnected")
    assert "Reconnecting" in page.tab.inner_text("#notice")
    serve("tone:5000", port=service.port)
    page.until_state("running")
    page.until_peak("5000.00")
    assert any(text.startswith("not received") for text in page.texts())
    assert page.brightness()[:, round(page.label_x("1k"))].max() > 150
    page.errors[:] = [error for error in page.errors if "ERR_CONNECTION_" not in error]


def test_a_hidden_tab_is_sent_nothing_and_still_misses_no_click(scripted):
    source, page = scripted("min=-120&max=-50")
    hide = """(hidden) => { Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
      document.dispatchEvent(new Event("visibilitychange")); return spy.messages; }"""
    before = page.tab.evaluate(hide, True)
    for second in range(10):
        source.play(click(RATE, 0) * (second == 5))
        page.settle()
    assert page.tab.evaluate(hide, False) - before < 10
    until(lambda: any(text.startswith("maximum over") for text in page.texts()))
    assert until(lambda: np.count_nonzero(page.brightness()[:, round(page.label_x("1k"))] > 150) > 30)


def test_a_sources_name_stays_text(serve, visit):
    name = "<img src=x onerror=alert(1)>&#"
    page = visit(serve("tone:1", f"{name}=tone:5000").url)
    page.tab.get_by_label("Source", exact=True).select_option(label=name)
    page.until_peak("5000.00")
    assert (page.tab.title(), page.tab.locator("img").count()) == (f"{name} · Hertzfall", 1)


@pytest.fixture
def behind_nginx(tones, tmp_path, cleanup):
    port = free_port()
    example = (ROOT / "config" / "nginx.conf").read_text().replace(":8000", f":{tones.port}")
    folders = "".join(f"{name}_temp_path {tmp_path};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port};\n{example}\n}} }}"
    )
    nginx = cleanup.enter_context(subprocess.Popen([tool("nginx"), "-e", "stderr", "-c", tmp_path / "nginx.conf"]))
    cleanup.callback(nginx.kill)
    until(lambda: accepts(port))
    return f"http://127.0.0.1:{port}/hertzfall"


def test_page_and_docs_work_behind_nginx_with_nothing_from_elsewhere(behind_nginx, visit, tones):
    page = visit(behind_nginx, lists_requests=True)
    page.until_peak("3000.00")
    page.unfold()
    page.tab.get_by_label("Overlap").select_option("0.75")
    page.tab.goto(behind_nginx + "/docs")
    page.tab.get_by_role("button", name="GET /api/v1/sources ").first.click()
    page.press("Try it out")
    page.press("Execute")
    page.tab.locator(".live-responses-table").get_by_text('"pair"').wait_for()
    assert [url for url in page.requests if not url.startswith((behind_nginx, "data:"))] == []


def test_a_refused_choice_is_given_up_and_the_reason_is_shown(serve, visit):
    service = serve("tone:1000")
    page = visit(service.url + "#channel=2&reassign=1")
    until(lambda: [(hello["channel"], hello["reassign"]) for hello in page.hellos()] == [("mix", True)])
    assert "no channel 2" in page.tab.text_content("#toast")
    service.patch(fft_size=32, overlap=0.97)
    until(lambda: [(hello["fft_size"], hello["reassign"]) for hello in page.hellos()] == [(32, False)])
    assert "too many frames" in page.tab.text_content("#toast")
