"""The sweep kernel against a scalar C loop, measured in turns in one run.

python -m tests.benchmarks.kernel [BASELINE.c]

The C program prints its flow and its nanoseconds per site update. Without one, the yardstick is
this package's own table-driven kernel for a single road.
"""

import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from twolane import Model, open_road, sweep

ROUNDS = 7
UPDATES = 160_000_000  # of all 37 rings at once


def measure(sites=100, threads=1, updates=UPDATES):
    """CPU and wall nanoseconds per site update of one ring, counting included."""
    vehicles = [n * sites // 100 for n in range(0, 181, 5)]
    cpu, wall = time.process_time(), time.perf_counter()
    sweeps = updates // (8 * sites)
    sweep(Model(), sites=sites, vehicles=vehicles, runs=8, warmup=0, sweeps=sweeps, threads=threads)
    per_update = 1e9 / (updates * len(vehicles))
    return (time.process_time() - cpu) * per_update, (time.perf_counter() - wall) * per_update


def single_road():
    start = time.process_time()
    ends = {"upstream": 1, "downstream": 1}
    open_road(Model(), sites=99, **ends, runs=1, warmup=0, sweeps=500_000, threads=1)
    return (time.process_time() - start) * 1e9 / 50_000_000


def peak_memory(updates):
    tracemalloc.start()
    measure(updates=updates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(folder):
    name, baseline = "the single-road kernel", single_road
    if len(sys.argv) > 1:
        program = Path(folder) / "baseline"
        subprocess.run(["gcc", "-O3", "-march=native", sys.argv[1], "-o", program], check=True)
        name = Path(sys.argv[1]).name

        def baseline():
            return float(subprocess.check_output([program]).split()[1])

    measure(updates=8000), baseline()
    rounds = []
    for _ in range(ROUNDS):
        yardstick, (cpu, wall) = baseline(), measure()
        rounds.append(
            {
                f"ns per update, {name}": yardstick,
                "ns per update of all 37 rings": 37 * cpu,
                f"updates per CPU second, over {name}": yardstick / cpu,
                "speed on two threads, over one": wall / measure(threads=2)[1],
                "cost at 1,000 sites, over 100": measure(1000)[0] / cpu,
                "cost at 10,000 sites, over 100": measure(10_000)[0] / cpu,
            }
        )
    for label in rounds[0]:
        values = [result[label] for result in rounds]
        print(f"{label}: {statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})")
    growth = peak_memory(UPDATES) / peak_memory(UPDATES // 100)
    print(f"peak memory at 100 times the sweeps: {growth:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
