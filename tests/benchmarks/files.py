"""Time and memory of reading a detector file, at its size and at ten times; then a fit's time.

python -m tests.benchmarks.files A20-eastbound-2lanes.CSV
"""

import sys
import time
import tracemalloc

import pandas as pd

from tests.detector_files import csv, rows, workbook
from twolane.observations import ReadError, fit, read

SITE = "0201hrr0433ra"


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def cost(content):
    fastest = min(seconds(lambda: read(content, site=SITE)) for _ in range(3))
    tracemalloc.start()
    read(content, site=SITE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return fastest, peak / 2**20


def refuse(content):
    try:
        read(content)
    except ReadError:
        return
    raise AssertionError("the file was read")


def main():
    day = pd.read_csv(sys.argv[1], sep=";", parse_dates=["start_meetperiode"])
    days = pd.concat(
        day.assign(start_meetperiode=day.start_meetperiode + pd.Timedelta(days=k))
        for k in range(10)
    )
    for kind, save in (("CSV", csv), ("xlsx", lambda table: workbook(Data=rows(table)))):
        (time1, memory1), (time10, memory10) = cost(save(day)), cost(large := save(days))
        print(
            f"{kind}, ten times ({len(large) / 2**20:.1f} MB): {time10:.2f} s, {memory10:.0f} MB; "
            f"{time10 / time1:.1f} times the time and {memory10 / memory1:.1f} times the memory"
        )
    oversized = b"x" * 26 * 2**20
    print(f"refusing 26 MB: {seconds(lambda: refuse(oversized)):.4f} s")
    observed = read(sys.argv[1], site=SITE)
    print(
        "fit, s:",
        *(f"{seconds(lambda: fit(observed)):.1f}" for _ in range(3)),
        fit(observed).errors,
    )


if __name__ == "__main__":
    main()
