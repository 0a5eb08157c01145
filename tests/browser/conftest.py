import os
from functools import cache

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


@pytest.fixture(scope="package")
def contexts(browser):
    """One for each set of options, so that a visit finds the libraries cached and compiled."""
    return cache(lambda **options: browser.new_context(**options))


@pytest.fixture
def visit(contexts, server):
    """Open a path. The test fails on any script error, policy violation or outside request.

    With `logs`, it may write errors to the console, which are then in `page.logged`.
    """
    pages, faults = [], []

    def open_page(path="", size=driver.LAPTOP, at=server, logs=False, **options):
        page = contexts(**options).new_page()
        pages.append(page)
        page.logged = [] if logs else faults

        def note_error(message):
            if message.type == "error" and "Failed to load resource" not in message.text:
                page.logged.append(message.text)

        own = ("http://127.0.0.1:", "blob:", "data:")
        page.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
        page.on("worker", lambda worker: worker.on("console", note_error))
        page.on("console", note_error)
        driver.resize(page, size)
        page.goto(at.url + path)
        page.locator("main.ready").wait_for()
        return page

    yield open_page
    for page in pages:
        page.context.unroute_all(behavior="ignoreErrors")
        page.close()
    assert faults == []
