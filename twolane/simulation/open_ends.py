"""A straight road between two reservoirs of traffic."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twolane import checks
from twolane.checks import Floats
from twolane.model import DRIVING, PASSING, Model
from twolane.simulation import single_road
from twolane.simulation.randomness import Purpose, random_words, stream_key
from twolane.simulation.runs import Progress, Protocol, ratio_with_error, run_all
from twolane.simulation.single_road import Road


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
    progress: Progress | None = None,
) -> OpenRoad:
    """Simulate a road fed at density `upstream` and drained at density `downstream`.

    Each end faces a site drawn afresh from the steady state at its density. A lone vehicle in it
    is on the passing lane with the mean field's chance. A sweep is sites + 1 updates, one for
    each place to hop. The other arguments are as in `sweep`.
    """
    protocol = Protocol(sites, runs, warmup, sweeps, seed)
    ends = (
        checks.number("upstream", upstream, 0, 2),
        checks.number("downstream", downstream, 0, 2),
    )
    table, reservoirs = single_road.move_table(model), single_road.state_edges(model, ends)

    def simulate(run: int, report: Callable[[int], None]) -> tuple[int, single_road.Table]:
        start = _sloping_road(model, protocol.sites, ends, protocol.seed, run)
        road = np.append(start, np.uint8(0))
        key = stream_key(protocol.seed, Purpose.UPDATES, run)
        hops, occupied = 0, np.zeros((2, protocol.sites), np.int64)
        for first, length, measured in protocol.stretches():
            use = np.zeros_like(occupied)
            count = single_road.measure_open_road(road, table, reservoirs, key, first, length, use)
            if measured:
                hops, occupied = hops + count, occupied + use
            report(length)
        return hops, occupied

    results = run_all(simulate, range(protocol.runs), protocol, threads, progress)
    hops, occupied = zip(*results, strict=True)
    flow, error = ratio_with_error(hops, (protocol.sites + 1) * protocol.sweeps)
    profile = np.mean(occupied, axis=0) / protocol.sweeps
    return OpenRoad(float(flow), float(error), profile[DRIVING], profile[PASSING])


def settling_sweeps(sites: int) -> int:
    """Long enough for a queue's tail to cross the road, except near the edge of a phase."""
    return max(2000, 20 * sites)


def settled_road(model: Model, sites: int, ends: tuple[float, float], seed: int) -> Road:
    """A road that has been running for a while, for the page to begin with."""
    road = np.append(_sloping_road(model, sites, ends, seed, 0), np.uint8(0))
    single_road.measure_open_road(
        road, single_road.move_table(model), single_road.state_edges(model, ends),
        stream_key(seed, Purpose.EDITS), 0, settling_sweeps(sites), np.zeros((2, sites), np.int64),
    )  # fmt: skip
    return road[:sites]


def _sloping_road(model: Model, sites: int, ends: tuple[float, float], seed: int, run: int) -> Road:
    """Random sites whose density slopes from one end's to the other's, favouring no phase."""
    edges = single_road.state_edges(model, np.linspace(*ends, sites))
    draws = random_words(stream_key(seed, Purpose.START, run), sites) >> np.uint64(32)
    return (draws.astype(np.int64)[:, None] >= edges).sum(axis=1).astype(np.uint8)
