"""The page in Chromium: start-up, first load, slider to plots and to road, and frame rate.

python -m tests.benchmarks.page [--against COMMIT] [--size 1366x650]

With --against, that commit's page is measured too, in turns with this one, because a machine's
speed drifts. Every slider value is new, so no remembered simulation is used.
"""

import argparse
import io
import statistics
import subprocess
import tarfile
import tempfile
import time
from contextlib import ExitStack

from playwright.sync_api import sync_playwright

from tests.browser import driver
from tests.servers import ROOT, Server

ROUNDS, CHANGES = 6, 8
OTHER_ROADS = {
    "trucks": "?trucks=0.15",
    "roadworks": "?roadworks=20",
    "3 lanes": "?lane_count=3",
    "ramp": "open-road?ramp=0.2",
}
# From the input event to the frame after every plot in sight has its new data.
SLIDER_TO_PLOTS = """async (value) => {
    const inSight = ({ top, height }) => height > 0 && top + height / 2 < innerHeight;
    const graphs = [...document.querySelectorAll(".js-plotly-plot")].filter(
        (plot) => inSight(plot.getBoundingClientRect())
            && !plot.closest("#plot-spacetime, #plot-phases"));
    const drawn = graphs.map((plot) => new Promise((done) => new MutationObserver(done).observe(
        plot.querySelector(".scatterlayer"), { subtree: true, attributeFilter: ["d"] })));
    const exact = document.getElementById("reading-exact");
    const read = exact.textContent === "–" ? NaN : new Promise((done) =>
        new MutationObserver(() => done(performance.now())).observe(exact, { childList: true }));
    const slider = document.getElementById("u10");
    const start = performance.now();
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(slider, value);
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    await Promise.all(drawn);
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return [performance.now() - start, (await read) - start, graphs.length];
}"""
# The counts arrive with the readings, so each sample waits for one to arrive.
FRAMES = """() => new Promise((done) => {
    const road = document.getElementById("road");
    const sample = () => [performance.now(), +road.dataset.frames, +road.dataset.waitingFrames];
    new MutationObserver(() => done(sample())).observe(road, { attributes: true });
})"""


def frame_rate(page, action):
    before = page.evaluate(FRAMES)
    action()
    milliseconds, frames, waits = (
        b - a for a, b in zip(before, page.evaluate(FRAMES), strict=True)
    )
    return f"{1000 * frames / milliseconds:.1f} frames a second, {waits} without hops to play"


def spread(values):
    return f"median {statistics.median(values):.0f} ms, worst {max(values):.0f} ms"


def drag(page):
    box = page.locator("#u11").bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + 12)
    page.mouse.down()
    for step in range(200):
        page.mouse.move(box["x"] + 20 + abs(step % 100 - 50) * 2, box["y"] + 12)
        page.wait_for_timeout(20)
    page.mouse.up()


def checkout(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def opened(browser, server, size, query=""):
    """A page whose plots are drawn, the milliseconds that took, and its requests."""
    page = browser.new_context(
        viewport=dict(zip(("width", "height"), size, strict=True))
    ).new_page()
    requests = []
    page.context.on("requestfinished", lambda request: requests.append(request))
    begun = time.perf_counter()
    page.goto(server.url + query)
    page.locator("#plot-flow .point, #plot-profile .js-line").first.wait_for(state="attached")
    milliseconds = 1000 * (time.perf_counter() - begun)
    page.wait_for_timeout(1500)
    return page, milliseconds, requests


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--size", default="1366x650")
    parser.add_argument("--roads", action="store_true", help="time the other roads too")
    options = parser.parse_args()
    size = [int(pixels) for pixels in options.size.split("x")]
    with ExitStack() as stack:
        folders = {"this page": ROOT}
        if options.against:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            folders[options.against] = checkout(options.against, folder)
        servers = {name: stack.enter_context(Server(cwd=cwd)) for name, cwd in folders.items()}
        begun = time.perf_counter()
        with Server():
            print(f"warm start, to the first answer: {time.perf_counter() - begun:.1f} s")
        browser = driver.launch(stack.enter_context(sync_playwright()))
        queries = OTHER_ROADS if options.roads else {}
        servers |= dict.fromkeys(queries, servers["this page"])
        times, loads = {name: [] for name in servers}, {name: [] for name in servers}
        for turn in range(ROUNDS):
            for name, server in servers.items():
                page, milliseconds, _ = opened(browser, server, size, queries.get(name, ""))
                loads[name].append(milliseconds)
                for step in range(CHANGES):
                    value = round(0.05 + 0.01 * (turn + ROUNDS * step), 2)
                    times[name].append(page.evaluate(SLIDER_TO_PLOTS, value))
                    page.wait_for_timeout(300)
                page.context.close()
        medians = []
        for name, samples in times.items():
            plots, road, count = zip(*samples, strict=True)
            medians.append(statistics.median(plots))
            print(f"{name}: first load to the plots:", spread(loads[name][1:]))
            print(f"{name}: slider to the {count[0]} plots in sight:", spread(plots))
            print(f"{name}: slider to the road's readings:", spread(road))
        for name, median in list(zip(times, medians, strict=True))[1:]:
            print(f"slider to plots, this page over {name}: {medians[0] / median:.2f}")
        page, _, requests = opened(browser, servers["this page"], size)
        sizes = [request.sizes() for request in list(requests)]
        total = sum(max(s["responseBodySize"], 0) + s["responseHeadersSize"] for s in sizes)
        print(f"first load: {total / 1e6:.2f} MB in {len(sizes)} requests")
        print("road, at rest:", frame_rate(page, lambda: page.wait_for_timeout(5000)))
        print("road, while a slider is dragged:", frame_rate(page, lambda: drag(page)))


if __name__ == "__main__":
    main()
