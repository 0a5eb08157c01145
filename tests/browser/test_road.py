import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driver import click_at, link, reading, runs_on, traces, type_in, until
from twolane import Model, exact
from twolane.model import MOVES
from twolane.simulation import live


def with_experiments(visit, path, **options):
    page = visit(path, **options)
    page.click("#show-experiments")
    until(page, lambda: reading(page, "sweep") >= 0)
    return page


def test_reduced_motion_starts_paused_and_each_hop_names_its_rule(visit):
    page = with_experiments(visit, "?seed=4", reduced_motion="reduce")
    expect(page.locator("#play")).to_have_text("Play")
    road = live.starting_road("random", 100, 50, seed=4)
    for _, site, index in live.play(Model(), road, seed=4, first=0, updates=100).hops[:4]:
        page.click("#hop")
        move = MOVES[index]
        told = f"Site {site}: {move.meaning}, with probability {move.formula} = "
        expect(page.locator("#hop-told")).to_have_text(f"{told}{move.probability(Model()):g}.")


@pytest.mark.parametrize("update", ["random", "parallel"])
def test_the_browser_keeps_the_servers_road_through_changes_of_plan(visit, update):
    """The axis is sent with the road but cannot alter it, so each cut must be the same run."""
    page = visit(f"?speed=25&update={update}")
    sent = []
    page.context.on(
        "request", lambda r: "api/road" in r.url and sent.append(json.loads(r.post_data))
    )
    for label in ["Calibrated", "Lattice"] * 3:
        runs_on(page)
        page.get_by_role("radio", name=label).check()
    start = live.starting_road("random", 100, 50, seed=1)
    cuts = [body for body in sent if body["first"]]
    assert any(body["first"] % 100 for body in cuts)
    for body in cuts:
        updates = body["first"] - (update == "parallel") * (body["first"] % 100)
        whole = live.play(
            Model(), start, seed=1, first=0, updates=updates, parallel=update == "parallel"
        )
        assert body["road"] == live.encode(whole.road)


def test_a_click_places_a_red_light_and_the_waves_are_predicted(visit):
    page = with_experiments(visit, "?start=even&speed=10")
    box = page.locator("#road").bounding_box()
    page.locator("#road").click(position={"x": box["width"] / 2, "y": box["height"] - 25})
    assert int(until(page, lambda: link(page).get("light"))) == pytest.approx(19, abs=2)
    expect(page.locator("#spacetime-summary")).to_contain_text("a shock at -0.16; a shock at 0.48")
    type_in(page, "speed", 60)
    until(page, lambda: reading(page, "flow") == 0)
    type_in(page, "speed", 5)
    page.locator("#light").press("Enter")
    expect(page.locator("#light")).to_have_attribute("aria-pressed", "false")
    expect(page.locator("#spacetime-summary")).to_contain_text("a fan from")
    until(page, lambda: reading(page, "flow") > 0)


def test_the_space_time_diagram_draws_the_chosen_lane(visit):
    page = visit("?start=queue&speed=60", size=(1920, 1080))
    runs_on(page, 40)
    page.click("#play")
    expect(page.locator("#spacetime-summary")).to_contain_text("a fan from")
    page.wait_for_timeout(400)
    both = page.locator("#spacetime").screenshot()
    page.select_option("#lanes", "passing")
    until(page, lambda: page.locator("#spacetime").screenshot() != both)
    page.select_option("#lanes", "both")
    until(page, lambda: page.locator("#spacetime").screenshot() == both)


def test_adding_removing_and_following(visit):
    page = with_experiments(visit, "?vehicles=0&speed=60")
    page.click("#follow")
    expect(page.locator("#followed")).to_have_text("There is no vehicle to follow.")
    page.click("#remove")
    page.click("#add")
    runs_on(page, 150)
    text = page.locator("#followed").inner_text()
    assert float(re.search(r"Speed: ([\d.]+)", text)[1]) == pytest.approx(0.6, abs=0.25)
    assert re.search(r"Lane changes: [01]\.", text)


def test_a_full_road_stands_still_and_says_so(visit):
    page = with_experiments(visit, "?vehicles=200")
    page.click("#hop")
    expect(page.locator("#hop-told")).to_contain_text("No vehicle moved")
    until(page, lambda: reading(page, "share") == 50)


def test_a_hidden_tab_stops_asking(visit):
    page = visit("?speed=20")
    runs_on(page)
    set_hidden = """(hidden) => {
        Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    until(page, lambda: traces(page, "flow"))
    page.evaluate(set_hidden, True)
    page.wait_for_timeout(300)
    asked = []
    page.context.on("request", lambda request: asked.append(request.url))
    page.wait_for_timeout(3000)
    assert asked == []
    page.evaluate(set_hidden, False)
    until(page, lambda: asked)
    runs_on(page)


def test_the_open_road(visit):
    page = visit("open-road?speed=60&downstream=1.7&length=40")
    expect(page.locator("#open-phase")).to_have_text("Queue")
    until(page, lambda: traces(page, "phases"))
    click_at(page, "phases", 0.3, 0.5)
    expect(page.locator("#open-phase")).to_have_text("Free flow")
    upstream = float(page.locator("#upstream-entry").input_value())
    assert upstream == pytest.approx(0.3, abs=0.021)
    expect(page.locator("#open-predicted")).to_have_text(f"{exact.flow(Model(), upstream):.4f}")
    simulated = float(page.locator("#open-simulated").inner_text().split()[0])
    assert simulated == pytest.approx(exact.flow(Model(), upstream), abs=0.005)
    type_in(page, "upstream", 0)
    type_in(page, "downstream", 0)
    until(page, lambda: reading(page, "density") == 0, seconds=40)
