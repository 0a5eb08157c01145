"""Chromium, and the page as a user handles it."""

import os
import shutil
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def launch(playwright):
    """The Chromium in TWOLANE_CHROMIUM, on the path or from Playwright; None if there is none."""
    paths = [os.environ.get("TWOLANE_CHROMIUM"), *map(shutil.which, _NAMES)]
    for path in filter(None, [*paths, playwright.chromium.executable_path]):
        if Path(path).exists():
            return playwright.chromium.launch(executable_path=path, args=_QUIET)
    return None


def until(page, condition, seconds=20):
    """Wait for a Python condition. Playwright's own polling is barred by the page's CSP."""
    for _ in range(20 * seconds):
        if value := condition():
            return value
        page.wait_for_timeout(50)
    raise AssertionError("the page never reached the expected state")


def type_in(page, name, text):
    page.locator(f"#{name}-entry, input.entry#{name}").fill(str(text))
    page.keyboard.press("Enter")


def traces(page, plot):
    """The curves on the screen, by name."""
    data = page.locator(f"#plot-{plot}").evaluate(
        "graph => (graph.data ?? []).map(({name, x, y, opacity}) => ({name, x, y, opacity}))"
    )
    return {trace["name"]: trace for trace in data}


def click_at(page, plot, x, y):
    """Click a plot at a point given in its axes' units."""
    graph = page.locator(f"#plot-{plot}")
    graph.scroll_into_view_if_needed()
    (left, right), (low, high) = graph.evaluate("g => [g.layout.xaxis.range, g.layout.yaxis.range]")
    box = graph.locator(".nsewdrag").bounding_box()
    across, up = (x - left) / (right - left), (y - low) / (high - low)
    press = page.touchscreen.tap if page.evaluate("navigator.maxTouchPoints") else page.mouse.click
    press(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])


def link(page):
    """The settings in the address bar."""
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).query))


def reading(page, name):
    text = page.locator(f"#reading-{name}").inner_text()
    return -1 if text == "–" else float(text.replace(",", "").rstrip("%"))


def runs_on(page, sweeps=3):
    """Wait until the road has gone some sweeps further."""
    start = max(reading(page, "sweep"), 0)
    until(page, lambda: reading(page, "sweep") >= start + sweeps)
