"""The page inside a frame under a prefix, behind nginx set up to act as Home Assistant's ingress."""

import subprocess

import pytest
import soundfile

from support.audio import written
from support.signals import sine
from support.waiting import accepts, free_port, tool, until

PREFIX = "/api/hassio_ingress/abc"
SERVER = """
location = / {{ default_type text/html; return 200 '<link rel="icon" href="data:,">
    <iframe src="{prefix}/" style="width: 1260px; height: 700px; border: 0"></iframe>'; }}
location {prefix}/ {{
    proxy_pass http://127.0.0.1:{port}/;
    proxy_bind 127.0.0.2;
    proxy_http_version 1.1;
    proxy_set_header Host $http_host;
    proxy_set_header Upgrade $http_upgrade;
    proxy_set_header Connection $http_connection;
    proxy_set_header X-Ingress-Path {prefix};
    proxy_set_header X-Forwarded-Host $http_host;
    proxy_set_header X-Forwarded-For $remote_addr;
    proxy_buffering off;
    proxy_request_buffering off;
    add_header X-Frame-Options SAMEORIGIN;
}}
"""


@pytest.fixture
def home(serve, tmp_path, cleanup):
    """Return the address of the site that frames the page. The service knows neither its name nor its prefix."""
    service, port = serve("tone:3000@-10", token="secret", ingress_peer="127.0.0.2"), free_port()
    folders = "".join(f"{name}_temp_path {tmp_path};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    server = SERVER.format(prefix=PREFIX, port=service.port)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {server} }} }}"
    )
    nginx = cleanup.enter_context(subprocess.Popen([tool("nginx"), "-e", "stderr", "-c", tmp_path / "nginx.conf"]))
    cleanup.callback(nginx.kill)
    until(lambda: accepts(port))
    return f"http://lab.test:{port}"


def test_the_framed_page_is_live_and_uploads_and_downloads_with_no_token(home, visit):
    page = visit(home, lists_requests=True)
    frame = page.tab.wait_for_selector("iframe").content_frame()
    frame.locator("#peaks").get_by_text("3000.00").first.wait_for()
    messages = frame.evaluate("spy.messages")
    until(lambda: frame.evaluate("spy.messages") > messages + 2)
    assert frame.evaluate("spy.sockets[0].url").startswith(f"{home.replace('http', 'ws')}{PREFIX}/api/v1/stream")

    frame.get_by_role("navigation").get_by_role("button", name="Recordings", exact=True).click()
    content = written(sine(1000, -20, 16_000, rate=8000), 8000)
    frame.get_by_label("Files to open").set_input_files({"name": "a.wav", "mimeType": "audio/wav", "buffer": content})
    until(lambda: frame.evaluate("spy.texts.some(([text]) => text.startsWith('0:01'))"))
    box = frame.locator("#stage canvas").bounding_box()
    page.tab.keyboard.down("Shift")
    page.tab.mouse.move(box["x"] + 200, box["y"] + 50)
    page.tab.mouse.down()
    page.tab.mouse.move(box["x"] + 600, box["y"] + 350)
    page.tab.mouse.up()
    page.tab.keyboard.up("Shift")
    with page.tab.expect_download() as download:
        frame.get_by_role("button", name="Save WAV", exact=True).click()
    samples, _ = soundfile.read(download.value.path())
    assert abs(samples).max() == pytest.approx(0.1, rel=0.05)
    assert [url for url in page.requests[1:] if not url.startswith((f"{home}{PREFIX}/", "data:", "blob:"))] == []
