"""The recipe in docs/architecture.md, applied to a copy of the code."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.browser.driver import link, reading, traces, type_in, until
from tests.servers import ROOT, Server
from tests.test_docs import blocks
from twolane import Model, exact, sweep


def apply(patch, folder):
    for name, hunk in re.findall(r"^--- (\S+)\n((?:[ +-](?!-- ).*\n|[+]\n)+)", patch, re.MULTILINE):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        text = (folder / name).read_text(encoding="utf-8")
        assert text.count(old) == 1, old
        (folder / name).write_text(text.replace(old, new), encoding="utf-8")


def test_a_slider_a_plot_and_a_callback_are_added_as_the_docs_say(visit, tmp_path):
    for part in ("twolane", "assets"):
        shutil.copytree(ROOT / part, tmp_path / part)
    apply(*blocks("docs/architecture.md", "diff"), tmp_path)
    with Server(cwd=tmp_path) as server:
        page = visit("?plot=passing-flow", at=server)
        expect(page.get_by_role("slider", name="Caution")).to_be_visible()
        type_in(page, "caution", 0.5)
        model = Model(u10=0.3)
        until(page, lambda: reading(page, "exact") == round(exact.ring_flow(model, 100, 50), 3))
        table = sweep(model, sites=100, vehicles=[100], runs=16, sweeps=1500, seed=1)
        flow = pytest.approx(table.flow[0] * (1 - table.flow_ratio[0]))
        until(page, lambda: any(t["y"][20] == flow for t in traces(page, "passing-flow").values()))
        page.click("#rush")
        expect(page.locator("#road-summary")).to_contain_text("150 vehicles")
        until(page, lambda: (link(page)["caution"], link(page)["vehicles"]) == ("0.5", "150"))
