"""The page in Chromium: start-up, first load, slider to plots and to road, and frame rate.

python -m tests.benchmarks.page
"""

import statistics
import time

from playwright.sync_api import sync_playwright

from tests.browser import driver
from tests.servers import Server

# From the input event to the frame after the last of the five plots has its new data.
SLIDER_TO_PLOTS = """async (value) => {
    const graphs = [...document.querySelectorAll(".plot:not([hidden]) .js-plotly-plot")];
    const drawn = graphs.map((plot) => new Promise((done) => plot.once("plotly_afterplot", done)));
    const exact = document.getElementById("reading-exact");
    const read = new Promise((done) =>
        new MutationObserver(() => done(performance.now())).observe(exact, { childList: true }));
    const slider = document.getElementById("u10");
    const start = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    await Promise.all(drawn);
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return [performance.now() - start, (await read) - start];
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
    page.mouse.move(box["x"] + 20, box["y"] + 14)
    page.mouse.down()
    for step in range(200):
        page.mouse.move(box["x"] + 20 + abs(step % 100 - 50) * 2, box["y"] + 14)
        page.wait_for_timeout(20)
    page.mouse.up()


def main():
    starts = []
    for _ in range(4):
        begun = time.perf_counter()
        with Server():
            starts.append(1000 * (time.perf_counter() - begun))
    print("warm start, to the first answer:", spread(starts[1:]))
    with Server() as server, sync_playwright() as playwright:
        page = driver.launch(playwright).new_page(viewport={"width": 1366, "height": 768})
        requests = []
        page.context.on("requestfinished", lambda request: requests.append(request))
        page.goto(server.url)
        driver.until(page, lambda: driver.traces(page, "density-ratio"))
        sizes = [request.sizes() for request in list(requests)]
        total = sum(max(s["responseBodySize"], 0) + s["responseHeadersSize"] for s in sizes)
        print(f"first load: {total / 1e6:.2f} MB in {len(sizes)} requests")
        print("road, at rest:", frame_rate(page, lambda: page.wait_for_timeout(5000)))
        times = []
        for step in range(30):
            times.append(page.evaluate(SLIDER_TO_PLOTS, round(0.1 + 0.029 * step, 2)))
            page.wait_for_timeout(300)
        plots, road = zip(*times, strict=True)
        print("slider to five plots:", spread(plots))
        print("slider to the road's readings:", spread(road))
        print("road, while a slider is dragged:", frame_rate(page, lambda: drag(page)))


if __name__ == "__main__":
    main()
