import os
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driver import link, reading, runs_on, traces, type_in, until
from tests.servers import Server
from twolane import Model, exact


def follows(page, u10):
    """Both the road and the plots come to obey a new u10."""
    flow = exact.ring_flow(Model(u10=u10), 100, 50)
    until(page, lambda: reading(page, "exact") == round(flow, 3))
    until(
        page,
        lambda: (
            pytest.approx(flow) in traces(page, "flow").get("Exact, this ring", {}).get("y", [])
        ),
    )


def test_the_page_carries_on_after_the_server_restarts(visit):
    with Server() as server:
        page = visit("?speed=20&seed=8", at=server)
        runs_on(page, 30)
        until(page, lambda: traces(page, "flow"))
        server.stop()
        expect(page.locator("#connection")).to_contain_text("Reconnecting")
        type_in(page, "u10", 0.3)
        reached = reading(page, "sweep")
        server.start()
        follows(page, 0.3)
        expect(page.locator("#connection")).to_be_empty()
        assert reading(page, "sweep") >= reached
        assert link(page)["seed"] == "8"


@pytest.mark.skipif(os.name != "posix", reason="gunicorn does not run on Windows")
def test_a_killed_worker_under_a_url_prefix(visit):
    env = {"DASH_URL_BASE_PATHNAME": "/physics/traffic/", "WEB_CONCURRENCY": "1"}
    with Server(procfile=True, prefix="/physics/traffic/", env=env) as server:
        page = visit("lessons/two-peaks?speed=20", at=server)
        page.get_by_role("link", name="Explore").click()
        runs_on(page, 20)
        page.click("text=More settings")
        page.select_option("#effort", "thorough")
        type_in(page, "sites", 400)
        until(page, lambda: page.locator("#progress").evaluate("b => !b.hidden && b.value > 0"))
        reached = reading(page, "sweep")
        (worker,) = psutil.Process(server.process.pid).children()
        # A new worker is up so soon that polling could miss the message.
        page.locator("#connection").evaluate(
            """(note) => {
                window.said = "";
                const watcher = new MutationObserver(() => (said += note.textContent));
                watcher.observe(note, { childList: true });
            }"""
        )
        worker.kill()
        until(page, lambda: "Reconnecting" in page.evaluate("said"))
        expect(page.locator("#ring-protocol")).to_contain_text("64 runs on 400", timeout=60_000)
        expect(page.locator("#connection")).to_be_empty()
        assert reading(page, "sweep") > reached
        assert "/physics/traffic/?" in page.url


def test_replies_delayed_by_a_second_leave_it_usable(visit):
    with Server(program=[Path(__file__).with_name("slow_server.py")]) as server:
        page = visit("?speed=10", at=server)
        runs_on(page, 30)
        frames = page.locator("#road").evaluate("road => ({ ...road.dataset })")
        page.locator("#u10").focus()
        for _ in range(20):
            page.keyboard.press("ArrowLeft")
            page.wait_for_timeout(100)
        follows(page, 0.4)
        later = page.locator("#road").evaluate("road => ({ ...road.dataset })")
        waited, drawn = (int(later[k]) - int(frames[k]) for k in ("waitingFrames", "frames"))
        assert waited < 0.25 * drawn
        expect(page.locator("#connection")).to_be_empty()


def test_a_refused_long_job_does_not_hold_up_later_settings(visit):
    page = visit()
    page.route("**/api/ring*thorough*", lambda route: route.fulfill(status=503))
    page.click("text=More settings")
    page.select_option("#effort", "thorough")
    expect(page.locator("#connection")).to_contain_text("busy")
    page.select_option("#effort", "quick")
    type_in(page, "u10", 0.2)
    follows(page, 0.2)


def test_the_page_retries_a_busy_server(visit):
    page = visit()
    until(page, lambda: traces(page, "flow"))
    page.route("**/api/ring*", lambda route: route.fulfill(status=503), times=2)
    type_in(page, "u10", 0.2)
    expect(page.locator("#connection")).to_contain_text("busy")
    follows(page, 0.2)
    expect(page.locator("#connection")).to_be_empty()
