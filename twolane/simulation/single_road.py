"""The table-driven kernel for one road. It records each hop, for the live and the open road.

A road is an array of site states. An open road is a ring with one more site, the outside, which is
drawn afresh whenever a vehicle might enter from it or leave into it.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twolane.jit import inlined, kernel
from twolane.model import MOVES, STATES, Model
from twolane.product_measure import occupancy, passing_share
from twolane.simulation.randomness import DRAWS, draw_windows, random_word, site_and_draw

Road = NDArray[np.uint8]
Table = NDArray[np.int64]

NO_LIGHT = -1
RING = np.zeros((0, 3), np.int64)  # in place of the two reservoirs of an open road
_LEAVES = np.array([1 << move.leaves for move in MOVES] + [0], np.uint8)
_ENTERS = np.array([1 << move.enters for move in MOVES] + [0], np.uint8)
_STAY = len(MOVES)


def move_table(model: Model) -> Table:
    """For each pair of states: two edges among the draws, then the move for each piece."""
    table = np.tile(np.array([0, 0, _STAY, _STAY, _STAY], np.int64), (16, 1))
    for index, (move, (_, high)) in enumerate(zip(MOVES, draw_windows(model), strict=True)):
        row = table[4 * STATES.index(move.before[0]) + STATES.index(move.before[1])]
        slot = int(row[2] != _STAY)
        row[slot:2], row[2 + slot] = high, index
    return table


def state_edges(model: Model, density: ArrayLike) -> Table:
    """For each density, the three edges that turn a draw into a steady-state site: e, d, p, f.

    A lone vehicle takes the passing lane with the mean field's chance, or ½ where that has none.
    """
    empty, single, _ = occupancy(model, density)
    passing = single * np.nan_to_num(passing_share(model, density), nan=0.5)
    edges = np.column_stack([empty, empty + single - passing, empty + single])
    return np.round(edges * DRAWS).astype(np.int64)


@inlined
def _outside(key: Any, update: Any, edges: Any) -> Any:
    draw = np.int64(random_word(~key, update) >> np.uint64(32))
    return (draw >= edges[0]) + (draw >= edges[1]) + (draw >= edges[2])


@kernel
def advance(
    road: Road,
    table: Table,
    reservoirs: Table,
    light: int,
    parallel: bool,
    key: np.uint64,
    first: int,
    updates: int,
    hops: Table,
) -> int:
    """Apply updates in place, write (update, site, move) rows to `hops`, and return how many.

    No vehicle leaves the site `light`. Parallel update takes whole sweeps, and gives each hop the
    number of its sweep's last update.
    """
    sites = len(road)
    is_open = len(reservoirs) > 0
    seen = road.copy() if parallel else road
    count = np.uint64(0)
    for update in range(first, first + updates):
        here, draw = site_and_draw(key, update, sites)
        stamp = update
        if parallel:
            here = np.uint64(update % sites)
            stamp = update - update % sites + sites - 1
            if here == 0:
                for site in range(sites):
                    seen[site] = road[site]
        ahead = here + np.uint64(1) if here != np.uint64(sites - 1) else np.uint64(0)
        if is_open and here >= np.uint64(sites - 2):
            seen[sites - 1] = _outside(key, update, reservoirs[0 if ahead == 0 else 1])
        pair = np.uint64(4 * seen[here] + seen[ahead])
        piece = (np.int64(draw) >= table[pair, 0]) + (np.int64(draw) >= table[pair, 1])
        move = np.uint64(_STAY if np.int64(here) == light else table[pair, np.uint64(2 + piece)])
        road[here] ^= _LEAVES[move]
        road[ahead] ^= _ENTERS[move]
        hops[count, 0], hops[count, 1], hops[count, 2] = stamp, here, move
        count += np.uint64(move != np.uint64(_STAY))
    return int(count)


@kernel
def measure_open_road(
    road: Road,
    table: Table,
    reservoirs: Table,
    key: np.uint64,
    first_sweep: int,
    sweeps: int,
    occupied: Table,
) -> int:
    """Run whole sweeps, add each lane's use to occupied[lane, site], and return the hop count."""
    sites = len(road)
    hops = np.empty((sites, 3), np.int64)
    light, parallel, count = np.int64(NO_LIGHT), np.bool_(False), 0
    for sweep in range(first_sweep, first_sweep + sweeps):
        count += advance(road, table, reservoirs, light, parallel, key, sweep * sites, sites, hops)
        for lane in range(2):
            for site in range(sites - 1):
                occupied[lane, site] += road[site] >> lane & 1
    return count
