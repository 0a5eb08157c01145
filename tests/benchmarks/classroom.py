"""A class on one server started from the Procfile, on loopback.

python -m tests.benchmarks.classroom [--students 60] [--seconds 300] [--heavy]

Each student opens the page with the requests that Chromium made for it, keeps a road running as
assets/js/road/tape.js does, and moves a slider to a value of their own every 5 seconds. With
--heavy, one more visitor asks for fits, long sweeps and the reading of a year of data without a
pause. The students run on the same machine.
"""

import argparse
import copy
import http.client
import json
import random
import threading
import time
from collections import Counter
from urllib.parse import urlencode, urlsplit

import brotli
import numpy as np
import orjson
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from tests import dash_requests
from tests.browser import driver
from tests.detector_files import csv, day
from tests.servers import Server
from twolane.dashboard import links
from twolane.dashboard.settings import DEFAULTS, PINNED
from twolane.model import MOVES

RATE = DEFAULTS.speed * DEFAULTS.sites  # updates a second
HEADERS = {"Accept-Encoding": "br", "Content-Type": "application/json"}
CHANGE_EVERY = 5
ARRIVAL_SECONDS = 10
ROAD_NEEDS = (*PINNED, "seed", "start", "vehicles", "light", "axis")
SLIDERS = {"u10": (0.05, 0.6), "u11": (0, 1), "u20": (0.65, 1), "delta": (0, 1), "gamma": (0, 1)}


class Results:
    def __init__(self):
        self.plots, self.roads, self.events = [], [], []


class Connection:
    """Keeps one connection alive, and retries a 503 after a pause, as the page does."""

    def __init__(self, port, results, deadline):
        self.http = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        self.results, self.deadline = results, deadline

    def ask(self, path, body=None, decode=True):
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        for failures in range(100):
            try:
                self.http.request("POST" if data else "GET", path, data, HEADERS)
                response = self.http.getresponse()
                content = response.read()
            except (OSError, http.client.HTTPException):
                self.http.close()
                self.results.events.append("errors")
            else:
                if response.status in (200, 204):
                    packed = decode and response.getheader("Content-Encoding") == "br"
                    return brotli.decompress(content) if packed else content
                self.results.events.append("refusals (503)" if response.status == 503 else "errors")
            if time.monotonic() > self.deadline:
                break
            time.sleep(min(0.3 * 2**failures, 2) * random.uniform(0.5, 1.5))
        raise SystemExit  # ends this thread


class Student:
    def __init__(self, number, port, results, deadline, first_load):
        self.first_load = first_load
        self.random, self.results, self.deadline = random.Random(number), results, deadline
        self.settings = links.to_json(DEFAULTS)
        self.page, self.road = (Connection(port, results, deadline) for _ in range(2))
        self.changed = threading.Event()

    def query(self, names):
        return urlencode({n: "" if self.settings[n] is None else self.settings[n] for n in names})

    def attend(self):
        time.sleep(self.random.uniform(0, ARRIVAL_SECONDS))
        for path, body in self.first_load:
            asked = time.monotonic()
            answer = self.page.ask(path, body, decode=body is not None)
            if body and body["inputs"][0]["id"] == "ring-request":
                call, digests = copy.deepcopy(body), digests_in(answer)
                self.results.plots.append(time.monotonic() - asked)
        threading.Thread(target=self.drive, daemon=True).start()
        due = time.monotonic() + CHANGE_EVERY
        while due < self.deadline:
            time.sleep(max(0, due - time.monotonic()))
            name = self.random.choice([*SLIDERS])
            self.settings[name] = round(self.random.uniform(*SLIDERS[name]), 4)
            self.changed.set()
            asked = time.monotonic()
            call["inputs"][0]["value"] |= {"settings": self.settings, "digests": digests}
            digests = digests_in(self.page.ask(f"/{dash_requests.ROUTE}", call))
            self.results.plots.append(time.monotonic() - asked)
            due = max(due + CHANGE_EVERY, time.monotonic())

    def drive(self):
        stretches, end, latency, started = [], 0, 0.03, None
        while time.monotonic() < self.deadline:
            ahead = RATE * (2 + 2 * latency)
            runs_low = 0 if started is None else started + (end - ahead) / RATE - time.monotonic()
            first, updates = end, 3 * ahead
            if self.changed.wait(max(runs_low, 0)) and started is not None:
                lead = 0.15 + 1.3 * latency
                first = min(int(RATE * (time.monotonic() - started + lead)), end)
                updates = ahead
            self.changed.clear()
            body = {"road": road_at(stretches, first), "first": first, "updates": int(updates)}
            asked = time.monotonic()
            reply = json.loads(self.road.ask(f"/api/road?{self.query(ROAD_NEEDS)}", body))
            now = time.monotonic()
            self.results.roads.append(now - asked)
            latency = max(min(now - asked, 1.5), (latency + min(now - asked, 1.5)) / 2)
            started = started or now
            if (late := now - started - first / RATE) > 0:
                self.results.events.append(
                    "roads run dry" if first == end else "pauses at a change"
                )
                started += late
            stretches = [s for s in stretches[-3:] if s[0] < first] + [(first, reply)]
            end = reply["end"]


def digests_in(answer):
    return orjson.loads(answer)["response"]["ring-reply"]["data"]["digests"]


def road_at(stretches, update):
    if not stretches:
        return None
    first, stretch = [s for s in stretches if s[0] <= update][-1]
    if update == stretch["end"]:
        return stretch["after"]
    road = list(stretch["before"])
    for offset, site, move in zip(*(stretch[k] for k in ("times", "sites", "moves")), strict=True):
        if first + offset < update:
            road[site], road[(site + 1) % len(road)] = MOVES[move].after
    return "".join(road)


def heavy_visitor(port, results, deadline, upload):
    connection = Connection(port, results, deadline)
    while time.monotonic() < deadline:
        thorough = f"sites=500&effort=thorough&seed={random.randrange(2**32)}"
        jobs = {
            "job/fit": dash_requests.asked(""),
            "job/ring": dash_requests.asked(thorough),
            "observations": upload,
        }
        for path, body in jobs.items():
            assert b'"error"' not in connection.ask(f"/api/{path}", body)
            results.events.append("heavy jobs done")


def first_load(server):
    """The paths and bodies that Chromium sends to open the page, but for the road's."""
    with sync_playwright() as playwright:
        page, sent = driver.launch(playwright).new_page(), []
        driver.resize(page, driver.LAPTOP)
        page.context.on("request", lambda r: sent.append((urlsplit(r.url).path, r.post_data)))
        page.goto(server.url)
        driver.until(page, lambda: driver.traces(page, "flow"))
    return [(path, body and json.loads(body)) for path, body in sent if path != "/api/road"]


def memory(server):
    master = psutil.Process(server.process.pid)
    return sum(p.memory_full_info().pss for p in [master, *master.children()]) / 2**20


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--students", type=int, default=60, choices=range(1, 601), metavar="1-600")
    parser.add_argument(
        "--seconds", type=int, default=300, choices=range(20, 901), metavar="20-900"
    )
    parser.add_argument("--heavy", action="store_true")
    options = parser.parse_args()
    days = pd.date_range("2024-01-01", periods=365 if options.heavy else 1)
    upload = csv(pd.concat(day(start=date) for date in days))
    with Server(procfile=True) as server:
        requests = first_load(server)
        results, deadline = Results(), time.monotonic() + options.seconds
        jobs = [
            Student(n, server.port, results, deadline, requests).attend
            for n in range(options.students)
        ]
        jobs += [lambda: heavy_visitor(server.port, results, deadline, upload)] * options.heavy
        threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        sizes = []
        for _ in range(10):
            time.sleep(options.seconds / 10)
            sizes.append(memory(server))
        events = Counter(dict.fromkeys(["errors", "refusals (503)", "roads run dry"], 0))
        events.update(list(results.events))
    print(f"{options.students} students for {options.seconds} s:", dict(events))
    for name, times in (("plot updates", results.plots), ("road stretches", results.roads)):
        median, p95, worst = 1000 * np.percentile(times, [50, 95, 100])
        print(
            f"{len(times)} {name}: median {median:.0f} ms, 95% {p95:.0f} ms, worst {worst:.0f} ms"
        )
    print("PSS in MB, at each tenth of the run:", *(f"{size:.0f}" for size in sizes))


if __name__ == "__main__":
    main()
