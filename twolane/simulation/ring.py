"""Simulated steady-state values of a ring, over a range of vehicle numbers."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twolane import checks
from twolane.model import UPDATES, Model
from twolane.road import Road
from twolane.rules import DRIVING, EMPTY, Rules
from twolane.simulation import bitsliced, bitsliced_parallel
from twolane.simulation.randomness import Purpose, random_order, stream_key
from twolane.simulation.runs import ProgressOption, RunPlan, ratio_with_error, run_all
from twolane.simulation.starts import filled
from twolane.simulation.table_kernel import Counts, Simulation, Tally, site_cells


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
    progress: ProgressOption = None,
) -> pd.DataFrame:
    """Simulate the steady state of a ring, for each of several numbers of vehicles.

    Parameters
    ----------
    model : Model
    sites : int
        The ring's length, from 2 to a million.
    vehicles : sequence of int
        Each from 0 to twice `sites`. Up to 64 of them take as long as one.
    runs : int
        Independent runs, each from a random start. Their scatter gives the standard errors.
    warmup, sweeps : int
        The sweeps that a run discards, and then measures. The errors do not cover too short a
        warm-up: the lanes need several times 1 / (delta · u10) sweeps.
    seed : int
        The same seed gives the same numbers, on any number of threads.
    update : {"random", "parallel"}
        One random site at a time, or every site at once.
    threads : int, optional
        By default, one for each core.
    progress : bool or callable, optional
        True for a bar, or a function that is called with the fraction done.

    Returns
    -------
    DataFrame
        A row for each entry of `vehicles`: `vehicles`; `density`, in vehicles per site; `flow`, in
        vehicles per sweep; `velocity`, in sites per sweep; the driving lane's shares of the hops
        and of the vehicles, `flow_ratio` and `density_ratio`; and a standard error (`_se`) for each
        of the last four. A value is NaN where it is undefined: with no vehicles, with no hops, or
        for an error, with one run.

    Notes
    -----
    For a 95% interval, multiply an error by Student's t with `runs` − 1 degrees of freedom. A row
    does not depend on the other entries, but rows share their random numbers, so their errors are
    correlated. For independent repeats, change the seed.

    Examples
    --------
    >>> sweep(Model(), sites=100, vehicles=[50, 150])[["density", "flow"]].round(2)
       density  flow
    0      0.5  0.24
    1      1.5  0.21
    """
    rules = checks.instance("model", model, Model).rules
    plan = RunPlan(sites, runs, warmup, sweeps, seed)
    parallel = checks.choice("update", update, UPDATES) == "parallel"
    counts = vehicle_counts(vehicles, rules.lanes * plan.sites)
    decisions = bitsliced.decision_table(rules)
    rings_at_once = bitsliced.RINGS if decisions else 1
    groups = [slice(k, k + rings_at_once) for k in range(0, len(counts), rings_at_once)]
    totals = np.zeros((3, plan.runs, len(counts)), np.int64)

    def simulate(task: int, report: Callable[[int], None]) -> None:
        run, group = task // len(groups), groups[task % len(groups)]
        order = random_order(stream_key(plan.seed, Purpose.START, run), rules.lanes * plan.sites)
        key = stream_key(plan.seed, Purpose.UPDATES, run)
        if decisions:
            counted = _tuned_run(decisions, order, counts[group], key, parallel, plan, report)
        else:
            counted = _table_run(rules, order, counts[group], key, parallel, plan, report)
        totals[:, run, group] = counted

    run_all(simulate, plan.runs * len(groups), plan, threads, progress)
    return _table(plan, counts, totals)


def vehicle_counts(vehicles: Iterable[int], cells: int) -> Counts:
    """Check a sequence of vehicle numbers against the ring's cells."""
    numbers = checks.sequence("vehicles", vehicles, "[50]")
    return np.array([checks.whole("vehicles", n, 0, cells) for n in numbers], np.int64)


def _tuned_run(
    decisions: bitsliced.Decisions, order: NDArray[np.intp], vehicles: Counts,
    key: np.uint64, parallel: bool, plan: RunPlan, report: Callable[[int], None],
) -> Counts:  # fmt: skip
    """For each ring: hops from the driving lane, other hops, and vehicle-sweeps on that lane."""
    road, counted = bitsliced.fill(order, vehicles), np.zeros((3, bitsliced.RINGS), np.int64)
    advance = bitsliced_parallel.advance if parallel else bitsliced.advance
    for first, length, measured in plan.stretches():
        advance(road, decisions, key, first, length, measured, counted)
        report(length)
    return counted[:, : len(vehicles)]


def _table_run(
    rules: Rules, order: NDArray[np.intp], vehicles: Counts, key: np.uint64, parallel: bool,
    plan: RunPlan, report: Callable[[int], None],
) -> Counts:  # fmt: skip
    """As `_tuned_run`, for one ring and any rules."""
    ring = Road(plan.sites)
    cells = filled(ring.empty_cells(rules), order, int(vehicles[0]))
    tally = measure(Simulation(rules, ring, cells, key, parallel), plan, report)
    driving_hops = tally.hops[:-1] @ [move.leaves == DRIVING for move in rules.moves]
    on_driving_lane = tally.states.sum(axis=0) @ (site_cells(rules)[:, DRIVING] > EMPTY)
    return np.array([[driving_hops], [tally.hops.sum() - driving_hops], [on_driving_lane]])


def measure(simulation: Simulation, plan: RunPlan, report: Callable[[int], None]) -> Tally:
    """One run of the table kernel: its warm-up, and then its tally."""
    tally = simulation.new_tally()
    for first, length, measured in plan.stretches():
        simulation.run(first, length, tally if measured else None)
        report(length)
    return tally


def _table(plan: RunPlan, vehicles: Counts, totals: Counts) -> pd.DataFrame:
    driving_hops = totals[bitsliced.DRIVING_HOPS]
    hops = driving_hops + totals[bitsliced.PASSING_HOPS]
    vehicle_sweeps = vehicles * plan.sweeps
    estimates = {
        "flow": ratio_with_error(hops, plan.sites * plan.sweeps),
        "velocity": ratio_with_error(hops, vehicle_sweeps),
        "flow_ratio": ratio_with_error(driving_hops, hops),
        "density_ratio": ratio_with_error(totals[bitsliced.ON_DRIVING_LANE], vehicle_sweeps),
    }
    return pd.DataFrame(
        {"vehicles": vehicles, "density": vehicles / plan.sites}
        | {name: value for name, (value, _) in estimates.items()}
        | {f"{name}_se": error for name, (_, error) in estimates.items()}
    )
