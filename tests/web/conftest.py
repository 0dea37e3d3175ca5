import asyncio
import math

import pytest
from playwright.sync_api import sync_playwright

from hertzfall.server.pipeline import clock
from support.audio import s16, wav_header
from support.browser import Page
from support.service import Scripted, Service
from support.signals import RATE, sine
from support.waiting import tool


@pytest.fixture(scope="session")
def _chromium(tmp_path_factory):
    (microphone := tmp_path_factory.mktemp("browser") / "tone.wav").write_bytes(
        wav_header(size=40 * RATE) + s16(sine(997, -20, 20 * RATE))
    )
    flags = [
        "--disable-3d-apis",  # the page must not need WebGL
        # The window's own pages and a spare renderer cost more than ours, and the last two would turn HTTP into HTTPS.
        "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,"
        "WebUIReloadButton,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,"
        "HttpsUpgrades,HttpsFirstBalancedModeAutoEnable",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={microphone}",
        "--host-resolver-rules=MAP lab.test 127.0.0.1",
        "--no-proxy-server",
    ]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=tool("chromium"), args=flags)
        loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)
        yield chromium, loop
        asyncio._set_running_loop(loop)


@pytest.fixture(scope="module")
def browser(_chromium):
    """Playwright leaves its event loop as this thread's running one. Other files' coroutines need that place free."""
    chromium, loop = _chromium
    asyncio._set_running_loop(loop)
    yield chromium
    asyncio._set_running_loop(None)


@pytest.fixture
def visit(browser, cleanup):
    """Open the page. The test fails if it leaves an error in the console."""
    pages = []

    def opened(url, width=1280, height=720, lists_requests=False, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, timezone_id="UTC", **options)
        pages.append(Page(context, url, lists_requests))
        return pages[-1]

    yield opened
    errors = [error for page in pages for error in page.errors]
    for page in pages:
        page.tab.context.close()
    assert errors == []


@pytest.fixture(scope="module")
def tones():
    """Tones on exact bins, so that a row reads their level."""
    with Service("tone:3000@-10,750@-30+noise:white@-80", "pair=tone:1000/tone:5000") as service:
        yield service


@pytest.fixture
def scripted(serve, visit, monkeypatch):
    """Return a source to play by hand, and the page that watches it."""
    monkeypatch.setattr(clock, "_JUMP_S", math.inf)  # on a busy machine a test plays late, which would draw a gap

    def opened(fragment="", **settings):
        source = Scripted()
        source.service = serve(sources={"scripted": source}, **settings)
        page = visit(f"{source.service.url}#colours=grey&auto=0&min=-100&max=0&{fragment}")
        page.until_state("running")
        return source, page

    return opened
