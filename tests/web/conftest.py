import math

import pytest
from playwright.sync_api import sync_playwright

from hertzfall.server.pipeline import clock
from support.browser import Page
from support.service import Scripted, Service
from support.waiting import tool


@pytest.fixture(scope="module")
def browser():
    """Playwright holds this thread's event loop while it runs, so it must end before any coroutine is tested."""
    with sync_playwright() as playwright:
        # The page must not need WebGL, so no test has it.
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=["--disable-3d-apis"])


@pytest.fixture
def visit(browser, cleanup):
    """Open the page. The test fails if it leaves an error in the console."""
    pages = []

    def opened(url, width=1280, height=720, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, timezone_id="UTC", **options)
        pages.append(Page(context, url))
        return pages[-1]

    yield opened
    errors = [error for page in pages for error in page.errors]
    for page in pages:
        page.tab.context.close()
    assert errors == []


@pytest.fixture(scope="package")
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
