import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import driver
from tests.servers import Server


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        chromium = driver.launch(playwright)
        if chromium is None:
            reason = "no Chromium: install it, or name it in TWOLANE_CHROMIUM"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        expect.set_options(timeout=20_000)
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def server(browser):
    with Server() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Open a path. The test fails on any script error, policy violation or outside request."""
    contexts, faults = [], []

    def open_page(path="", size=(1366, 768), at=server, **options):
        context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        contexts.append(context)
        own = ("http://127.0.0.1:", "blob:", "data:")
        context.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("worker", lambda worker: worker.on("console", note_error))
        page.on("console", note_error)
        page.goto(at.url + path)
        page.locator("body[data-page]").wait_for(state="attached")
        return page

    def note_error(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
