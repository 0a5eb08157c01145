"""A class on one server started from the Procfile, on loopback.

python -m tests.benchmarks.classroom [--students 60] [--seconds 300] [--heavy]

Each student loads the page, keeps a road running as assets/js/road/tape.js does, and moves a
slider to a value of their own every 5 seconds. With --heavy, one more visitor asks for fits, long
sweeps and the reading of a year of data without a pause. The students run on the same machine.
"""

import argparse
import http.client
import json
import random
import re
import threading
import time
from collections import Counter
from urllib.parse import urlencode

import brotli
import numpy as np
import pandas as pd
import psutil

from tests.detector_files import csv, day
from tests.servers import ROOT, Server
from twolane.dashboard import links, panels
from twolane.dashboard.settings import DEFAULTS
from twolane.model import MOVES

RATE = DEFAULTS.speed * DEFAULTS.sites  # updates a second
CHANGE_EVERY = 5
ARRIVAL_SECONDS = 10
ROAD_NEEDS = (*panels.RATES, "seed", "sites", "start", "update", "vehicles", "light", "axis")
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
                self.http.request("POST" if data else "GET", path, data, {"Accept-Encoding": "br"})
                response = self.http.getresponse()
                content = response.read()
            except (OSError, http.client.HTTPException):
                self.http.close()
                self.results.events.append("errors")
            else:
                if response.status == 200:
                    packed = decode and response.getheader("Content-Encoding") == "br"
                    return brotli.decompress(content) if packed else content
                self.results.events.append("refusals (503)" if response.status == 503 else "errors")
            if time.monotonic() > self.deadline:
                break
            time.sleep(min(0.3 * 2**failures, 2) * random.uniform(0.5, 1.5))
        raise SystemExit  # ends this thread


class Student:
    def __init__(self, number, port, results, deadline):
        self.random, self.results, self.deadline = random.Random(number), results, deadline
        self.settings = links.to_json(DEFAULTS) | {"pin": None}
        self.page, self.road = (Connection(port, results, deadline) for _ in range(2))
        self.changed = threading.Event()

    def query(self, names):
        return urlencode({n: "" if self.settings[n] is None else self.settings[n] for n in names})

    def attend(self):
        time.sleep(self.random.uniform(0, ARRIVAL_SECONDS))
        index = self.page.ask("/").decode()
        layout = json.loads(self.page.ask("/_dash-layout"))
        modules = [f"/{path.relative_to(ROOT).as_posix()}" for path in ROOT.glob("assets/**/*.js")]
        plotly = layout["props"]["children"][-1]["props"]["data"]["plotly"]
        for path in [*re.findall(r'(?:src|href)="(/[^"]+)"', index), *modules, plotly]:
            self.page.ask(path, decode=False)
        self.page.ask("/api/settings")
        threading.Thread(target=self.drive, daemon=True).start()
        due = time.monotonic()
        while due < self.deadline:
            time.sleep(max(0, due - time.monotonic()))
            name = self.random.choice([*SLIDERS])
            self.settings[name] = round(self.random.uniform(*SLIDERS[name]), 4)
            self.changed.set()
            asked = time.monotonic()
            self.page.ask(f"/api/ring?{self.query(panels.FEEDS['ring']['needs'])}", decode=False)
            self.results.plots.append(time.monotonic() - asked)
            due = max(due + CHANGE_EVERY, time.monotonic())

    def drive(self):
        stretches, end, latency, started = [], 0, 0.03, None
        while time.monotonic() < self.deadline:
            ahead = RATE * (2 + 2 * latency)
            runs_low = 0 if started is None else started + (end - ahead) / RATE - time.monotonic()
            first = end
            if self.changed.wait(max(runs_low, 0)) and started is not None:
                lead = 0.15 + 1.3 * latency
                first = min(int(RATE * (time.monotonic() - started + lead)), end)
            self.changed.clear()
            body = {"road": road_at(stretches, first), "first": first, "updates": int(ahead)}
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
    jobs = {"fit": {}, "ring?sites=500&effort=thorough": None, "observations": upload}
    while time.monotonic() < deadline:
        for path, body in jobs.items():
            assert b'"error"' not in connection.ask(f"/api/{path}", body)
            results.events.append("heavy jobs done")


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
        results, deadline = Results(), time.monotonic() + options.seconds
        jobs = [Student(n, server.port, results, deadline).attend for n in range(options.students)]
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
