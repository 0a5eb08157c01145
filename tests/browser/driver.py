"""Chromium, and the page as a user handles it."""

import os
import shutil
import time
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

LAPTOP, MONITOR, PHONE = (1366, 650), (1920, 950), (375, 630)
CALLBACKS = "**/_dash-update-component*"
# The headless shell comes first, as it builds no window around each page.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def launch(playwright, profile=""):
    """The Chromium in TWOLANE_CHROMIUM, on the path or from Playwright; None if there is none.

    With a folder as `profile`, its first context keeps compiled scripts, which halves a visit.
    """
    paths = [os.environ.get("TWOLANE_CHROMIUM"), *map(shutil.which, _NAMES)]
    for path in filter(None, [*paths, playwright.chromium.executable_path]):
        if Path(path).exists():
            chromium, options = playwright.chromium, {"executable_path": path, "args": _QUIET}
            if profile:
                return chromium.launch_persistent_context(profile, **options).browser
            return chromium.launch(**options)
    return None


def until(page, condition, seconds=20, about=lambda: ""):
    """Wait for a Python condition. Playwright's own polling is barred by the page's CSP."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if value := condition():
            return value
        page.wait_for_timeout(50)
    raise AssertionError(f"the page never reached the expected state {about()}")


def resize(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})


def change(page, **settings):
    """Set several settings at once, as a callback does."""
    page.evaluate(
        "(settings) => dash_clientside.set_props('change', { data: { settings } })", settings
    )


def saved(page, selector):
    """The file that a button downloads."""
    with page.expect_download() as download:
        page.click(selector)
    return download.value.path()


def type_in(page, name, text):
    page.locator(f"#{name}-entry").fill(str(text))
    page.keyboard.press("Enter")


def traces(page, plot):
    """The curves on the screen, by name."""
    data = page.evaluate(
        """(id) => (document.querySelector(`#${id} .js-plotly-plot`)?.data ?? [])
            .filter(({ name, visible }) => name && visible !== false)
            .map(({ name, x, y, opacity }) => ({ name, x, y, opacity }))""",
        f"plot-{plot}",
    )
    return {trace["name"]: trace for trace in data}


def graph(page, plot):
    return page.locator(f"#plot-{plot} .js-plotly-plot")


def ranges(page, plot):
    """The ranges of the two axes, as drawn."""
    return graph(page, plot).evaluate("g => [g.layout.xaxis.range, g.layout.yaxis.range]")


def pixel_of(page, plot, x, y):
    """Where a point, given in a plot's own units, is on the screen."""
    (left, right), (low, high) = ranges(page, plot)
    box = graph(page, plot).locator(".nsewdrag").bounding_box()
    across, up = (x - left) / (right - left), (y - low) / (high - low)
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def click_at(page, plot, x, y):
    """Click a plot at a point given in its axes' units."""
    press = page.touchscreen.tap if page.evaluate("navigator.maxTouchPoints") else page.mouse.click
    press(*pixel_of(page, plot, x, y))


def link(page):
    """The settings in the address bar."""
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).query))


def reading(page, name):
    text = page.locator(f"#reading-{name}").inner_text()
    return -1 if text in ("", "–") else float(text.replace(",", "").rstrip("%"))


def runs_on(page, sweeps=3):
    """Wait until the road has gone some sweeps further."""
    start = max(reading(page, "sweep"), 0)
    until(page, lambda: reading(page, "sweep") >= start + sweeps)


def set_up(page, choice=1):
    """Commit to a lesson's prediction, and set its experiment up."""
    page.locator(f"[data-answer='{choice}']").press("Enter")
    page.get_by_role("button", name="Set up the experiment").press("Enter")
