"""Simulated steady-state values of a ring, over a range of vehicle numbers."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twolane import checks
from twolane.model import Model
from twolane.simulation import bitsliced
from twolane.simulation.randomness import Purpose, random_order, stream_key
from twolane.simulation.runs import UPDATES, Progress, Protocol, ratio_with_error, run_all


def sweep(
    model: Model,
    *,
    sites: int,
    vehicles: Iterable[int],
    runs: int = 9,
    warmup: int = 500,
    sweeps: int = 1000,
    seed: int = 0,
    update: str = "random",
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Simulate a ring for each entry of `vehicles`, and return one row for each.

    Each of `runs` independent runs starts from a random road, discards `warmup` sweeps and counts
    the hops of `sweeps` more. The columns are vehicles, density, flow, velocity, flow_ratio and
    density_ratio, and a standard error (`_se`) for each of the last four. A value is NaN where it
    is undefined: with no vehicles, no hops, or for an error, one run.

    A row depends on neither the other entries nor `threads` (default: every core). Rows share
    their random numbers, so their errors are correlated. `update` is "random" (one random site at
    a time) or "parallel". `progress` is called with the fraction done.
    """
    protocol = Protocol(sites, runs, warmup, sweeps, seed)
    parallel = checks.choice("update", update, UPDATES) == "parallel"
    counts = vehicle_counts(vehicles, protocol.sites)
    edges, masks = bitsliced.decision_table(model)
    totals = np.zeros((3, protocol.runs, len(counts)), np.int64)

    def simulate(task: tuple[int, slice], report: Callable[[int], None]) -> None:
        run, word = task
        order = random_order(stream_key(protocol.seed, Purpose.START, run), 2 * protocol.sites)
        road = bitsliced.fill(order, counts[word])
        key = stream_key(protocol.seed, Purpose.UPDATES, run)
        counted = np.zeros((3, bitsliced.RINGS), np.int64)
        for first, length, measured in protocol.stretches():
            bitsliced.advance(road, edges, masks, key, first, length, parallel, measured, counted)
            report(length)
        totals[:, run, word] = counted[:, : len(counts[word])]

    words = [slice(k, k + bitsliced.RINGS) for k in range(0, len(counts), bitsliced.RINGS)]
    tasks = [(run, word) for run in range(protocol.runs) for word in words]
    run_all(simulate, tasks, protocol, threads, progress)
    return _table(protocol, counts, totals)


def vehicle_counts(vehicles: Iterable[int], sites: int) -> NDArray[np.int64]:
    """Check a sequence of vehicle numbers against the ring's size."""
    if isinstance(vehicles, str) or not np.iterable(vehicles):
        raise ValueError(f"vehicles must be a sequence, such as [50], not {checks.brief(vehicles)}")
    return np.array([checks.whole("vehicles", n, 0, 2 * sites) for n in vehicles], np.int64)


def _table(
    protocol: Protocol, vehicles: NDArray[np.int64], totals: NDArray[np.int64]
) -> pd.DataFrame:
    driving_hops = totals[bitsliced.DRIVING_HOPS]
    hops = driving_hops + totals[bitsliced.PASSING_HOPS]
    vehicle_sweeps = vehicles * protocol.sweeps
    estimates = {
        "flow": ratio_with_error(hops, protocol.sites * protocol.sweeps),
        "velocity": ratio_with_error(hops, vehicle_sweeps),
        "flow_ratio": ratio_with_error(driving_hops, hops),
        "density_ratio": ratio_with_error(totals[bitsliced.ON_DRIVING_LANE], vehicle_sweeps),
    }
    return pd.DataFrame(
        {"vehicles": vehicles, "density": vehicles / protocol.sites}
        | {name: value for name, (value, _) in estimates.items()}
        | {f"{name}_se": error for name, (_, error) in estimates.items()}
    )
