"""The exact steady state of a small ring, lanes included, from the table of moves."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from twolane import checks
from twolane.checks import Floats
from twolane.model import DRIVING, MOVES, STATES, Model

MAX_SITES = 8
Indices = NDArray[np.intp]


class RingLanes(NamedTuple):
    """Steady-state values; a ratio is NaN where there are no hops or no vehicles."""

    flow: float
    flow_ratio: float
    density_ratio: float


class NoUniqueSteadyState(ValueError):
    """Where the ring ends up depends on where it starts."""


class _Graph(NamedTuple):
    """Every configuration and every hop between two of them."""

    source: Indices
    target: Indices
    move: Indices
    orbit: Indices  # configurations that differ by a rotation share one number
    on_driving_lane: Indices


def ring_lanes(model: Model, sites: int, vehicles: int) -> RingLanes:
    """Solve the master equation for `flow`, `flow_ratio` and `density_ratio`, up to 8 sites.

    It holds for a free u21 too. Raises ValueError where the steady state is not unique.
    """
    try:
        sites = checks.whole("sites", sites, 2, MAX_SITES)
    except ValueError as error:
        raise ValueError(f"{error}; the equation has 4^sites states, so use sweep()") from None
    vehicles = checks.whole("vehicles", vehicles, 0, 2 * sites)
    graph = _graph(sites, vehicles)
    rate = np.array([move.probability(model) for move in MOVES])[graph.move]
    recurrent = _recurrent_configurations(graph, rate)
    probability = _steady_state(graph, rate, recurrent)
    current = probability[graph.source] * rate
    from_driving = np.array([move.leaves == DRIVING for move in MOVES])[graph.move]
    hops = float(current.sum())
    return RingLanes(
        flow=hops / sites,
        flow_ratio=float(current[from_driving].sum()) / hops if hops > 0 else math.nan,
        density_ratio=float(probability @ graph.on_driving_lane) / vehicles
        if vehicles
        else math.nan,
    )


@cache
def _graph(sites: int, vehicles: int) -> _Graph:
    # A configuration is an integer with two bits for each site.
    codes = np.flatnonzero(np.bitwise_count(np.arange(4**sites)) == vehicles)
    hops = []
    for site in range(sites):
        here, ahead = 2 * site, 2 * ((site + 1) % sites)
        for index, move in enumerate(MOVES):
            before, after = (
                STATES.index(pair[0]) << here | STATES.index(pair[1]) << ahead
                for pair in (move.before, move.after)
            )
            source = np.flatnonzero(codes & (3 << here | 3 << ahead) == before)
            target = np.searchsorted(codes, codes[source] ^ before ^ after)
            hops.append([source, target, np.full_like(source, index)])
    rotations = [(codes << 2 * k | codes >> 2 * (sites - k)) % 4**sites for k in range(sites)]
    _, orbit = np.unique(np.min(rotations, axis=0), return_inverse=True)
    on_driving_lane = np.bitwise_count(codes & int("01" * sites, 2)).astype(np.intp)
    source, target, moves = np.concatenate(hops, axis=1)
    return _Graph(source, target, moves, orbit, on_driving_lane)


def _recurrent_configurations(graph: _Graph, rate: Floats) -> NDArray[np.bool_]:
    """Mark the one set of configurations that the ring never leaves."""
    source, target = graph.source[rate > 0], graph.target[rate > 0]
    size = len(graph.orbit)
    edges = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    count, label = connected_components(edges, connection="strong")
    closed = np.setdiff1d(np.arange(count), label[source[label[source] != label[target]]])
    if len(closed) > 1:
        raise NoUniqueSteadyState(
            f"the steady state is not unique: this ring can settle in {len(closed)} different "
            "ways, as vehicles are stuck or can never change lane; use sweep(), which averages "
            "over random starts"
        )
    return np.asarray(label == closed[0])


def _steady_state(graph: _Graph, rate: Floats, recurrent: NDArray[np.bool_]) -> Floats:
    """Each configuration's probability. Rotations are equally likely, so they are one unknown."""
    orbits, members = np.unique(graph.orbit[recurrent], return_counts=True)
    size = len(orbits)
    weight = np.ones(size)
    if size > 1:
        used = recurrent[graph.source] & (rate > 0)
        source = np.searchsorted(orbits, graph.orbit[graph.source[used]])
        target = np.searchsorted(orbits, graph.orbit[graph.target[used]])
        moved = source != target
        scaled = rate[used][moved] / rate[used].max()
        inflow = sparse.csc_array((scaled, (target[moved], source[moved])), shape=(size, size))
        balance = sparse.csc_array(inflow - sparse.diags_array(inflow.sum(axis=0)))
        # One balance equation follows from the rest, so the first weight is fixed instead.
        weight[1:] = spsolve(
            balance[1:, 1:], -balance[1:, :1].toarray().ravel(), permc_spec="MMD_AT_PLUS_A"
        )
    probability = np.zeros(len(graph.orbit))
    probability[recurrent] = weight[np.searchsorted(orbits, graph.orbit[recurrent])]
    return probability / (weight @ members)
