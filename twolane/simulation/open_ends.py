"""A straight road between two reservoirs of traffic."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from twolane import checks
from twolane.checks import Floats
from twolane.model import Model
from twolane.road import Cells, Road
from twolane.rules import EMPTY
from twolane.simulation.randomness import DRAWS, Purpose, random_words, stream_key
from twolane.simulation.ring import measure
from twolane.simulation.runs import ProgressOption, RunPlan, ratio_with_error, run_all
from twolane.simulation.table_kernel import Simulation, site_cells
from twolane.theory.product_measure import occupancy, passing_share

_SITES = ((0, 0), (1, 0), (0, 1), (1, 1))  # empty, driving, passing and full


@dataclass(frozen=True, eq=False)
class OpenRoad:
    """The flow with its standard error, and each lane's mean occupancy from entrance to exit."""

    flow: float
    flow_se: float
    driving_profile: Floats
    passing_profile: Floats


def open_road(
    model: Model,
    *,
    sites: int,
    upstream: float,
    downstream: float,
    runs: int = 8,
    warmup: int = 5000,
    sweeps: int = 20000,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressOption = None,
) -> OpenRoad:
    """Simulate the steady state of a straight road between two densities. It is not in the paper.

    Each end faces a site that is drawn afresh from the steady state at its density. A lone vehicle
    in it is on the passing lane with the mean field's chance. A sweep is `sites` + 1 updates, one
    for each place to hop. `exact.open_road_phase` predicts the result for a long road.

    Parameters
    ----------
    model : Model
    sites : int
        The road's length, from 2 to a million.
    upstream, downstream : float
        The densities before the entrance and beyond the exit, in vehicles per site, from 0 to 2.
    runs : int
        Independent runs, each from a random start. Their scatter gives the standard errors.
    warmup, sweeps : int
        The sweeps that a run discards, and then measures. The errors do not cover too short a
        warm-up: the lanes need several times 1 / (delta · u10) sweeps.
    seed : int
        The same seed gives the same numbers, on any number of threads.
    threads : int, optional
        By default, one for each core.
    progress : bool or callable, optional
        True for a bar, or a function that is called with the fraction done.

    Returns
    -------
    OpenRoad
        `flow` and its standard error `flow_se`, in vehicles per sweep; and `driving_profile` and
        `passing_profile`, each lane's mean vehicles per site from the entrance to the exit.

    Examples
    --------
    >>> road = open_road(Model(), sites=50, upstream=0.8, downstream=1.9)
    >>> round(road.flow, 2), road.driving_profile.shape
    (0.04, (50,))
    """
    rules = checks.instance("model", model, Model).rules
    plan = RunPlan(sites, runs, warmup, sweeps, seed)
    ends = (
        checks.number("upstream", upstream, 0, 2),
        checks.number("downstream", downstream, 0, 2),
    )
    road, adding = road_between(model, plan.sites, ends), threading.Lock()
    hops, occupied = np.zeros(plan.runs, np.int64), np.zeros((plan.sites, rules.lanes), np.int64)

    def simulate(run: int, report: Callable[[int], None]) -> None:
        cells = _sloping_cells(model, plan.sites, ends, plan.seed, run)
        key = stream_key(plan.seed, Purpose.UPDATES, run)
        tally = measure(Simulation(rules, road, cells, key), plan, report)
        with adding:
            hops[run] = tally.hops.sum()
            occupied[:] += tally.states @ (site_cells(rules) > EMPTY)

    run_all(simulate, plan.runs, plan, threads, progress)
    flow, error = ratio_with_error(hops, road.sweep_length * plan.sweeps)
    driving, passing = np.ascontiguousarray(occupied.T) / plan.runs / plan.sweeps
    return OpenRoad(float(flow), float(error), driving, passing)


@lru_cache(maxsize=200)
def road_between(model: Model, sites: int, ends: tuple[float, float]) -> Road:
    """An open road whose reservoirs are the steady states at two densities."""
    upstream, downstream = (
        tuple(zip(_SITES, chances, strict=True)) for chances in _site_chances(model, ends).tolist()
    )
    return Road(sites, ends=(upstream, downstream))


def settling_sweeps(sites: int) -> int:
    """Long enough for a queue's tail to cross the road, except near the edge of a phase."""
    return max(2000, 20 * sites)


def settled_cells(model: Model, sites: int, ends: tuple[float, float], seed: int) -> Cells:
    """An open road that has been running for a while, for the page to begin with."""
    cells, key = _sloping_cells(model, sites, ends, seed, 0), stream_key(seed, Purpose.EDITS)
    simulation = Simulation(model.rules, road_between(model, sites, ends), cells, key)
    simulation.run(0, settling_sweeps(sites))
    return simulation.cells


def _site_chances(model: Model, density: ArrayLike) -> Floats:
    """For each density, the chance of each of _SITES.

    A lone vehicle takes the passing lane with the mean field's chance, or ½ where that has none.
    """
    empty, single, full = occupancy(model, density)
    passing = single * np.nan_to_num(passing_share(model, density), nan=0.5)
    return np.column_stack([empty, single - passing, passing, full])


def _sloping_cells(
    model: Model, sites: int, ends: tuple[float, float], seed: int, run: int
) -> Cells:
    """Random sites whose density slopes from one end's to the other's, favouring no phase."""
    edges = np.round(_site_chances(model, np.linspace(*ends, sites)).cumsum(axis=1)[:, :-1] * DRAWS)
    draws = random_words(stream_key(seed, Purpose.START, run), sites) >> np.uint64(32)
    return np.array(_SITES, np.int8)[(draws[:, None] >= edges).sum(axis=1)]
