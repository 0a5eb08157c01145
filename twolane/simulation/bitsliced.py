"""The tuned kernel: 64 rings at once, one in each bit of a word, for Kanai's moves only.

The rings share their random numbers and differ in their vehicles. Each is exactly the model, but
they are not independent, so runs that give error bars never share a word. A road is an array of
words in which cell 2·site + lane is one lane of one site.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.jit import inlined, kernel
from twolane.rules import Rules, Site
from twolane.simulation.bit_counting import settle, tally
from twolane.simulation.randomness import DRAWS, draw_windows, site_and_draw
from twolane.simulation.site_vector import load, other_lane, store

Words = NDArray[np.uint64]

RINGS = 64
DRIVING_HOPS, PASSING_HOPS, ON_DRIVING_LANE = range(3)  # the rows of `counts`
_BLOCK = 512  # updates drawn, applied and counted together; the buffers fit in the L1 cache
# Where a row of masks keeps the pair for each kind of move: one from each lane.
_FREE, _LEVEL, _PART, _MOVE_UP, _RETURN = (np.uint64(2 * kind) for kind in range(5))
_E, _D, _P, _F = _SITES = (0, 0), (1, 0), (0, 1), (1, 1)
# The move that each mask is taken from: the site, the next, the lane left and the lane entered.
_MASKED_MOVES = (
    (_D, _E, 0, 0), (_D, _E, 0, 0),
    (_D, _D, 0, 1), (_P, _P, 1, 0),
    (_F, _E, 0, 0), (_F, _E, 1, 1),
    (_F, _P, 0, 0), (_F, _D, 1, 1),
    None, (_P, _E, 1, 0),
)  # fmt: skip
_ROW = len(_MASKED_MOVES)
_EDGES = 6
_SITE_PAIRS: list[tuple[Site, ...]] = list(product(_SITES, repeat=2))
# Four words whose bit k is pair k: both lanes of a site, then both lanes of the next.
_EVERY_PAIR = np.array(
    [
        sum((here + ahead)[cell] << k for k, (here, ahead) in enumerate(_SITE_PAIRS))
        for cell in range(4)
    ],
    np.uint64,
)


def decision_table(rules: Rules) -> tuple[Words, Words] | None:
    """Six edges that cut up the draws, and for each piece a row of masks: the moves it allows.

    None unless `_hop` then makes exactly the rules' hops, for every pair of sites and every draw.
    """
    if (rules.lanes, rules.base) != (2, 2):
        return None
    windows = draw_windows(rules)
    edges = sorted({edge for window in windows for edge in window} - {0, DRAWS})
    if len(edges) > _EDGES:
        return None
    window_of = {move[:4]: window for move, window in zip(rules.moves, windows, strict=True)}
    masked = [window_of.get(move, (0, 0)) for move in _MASKED_MOVES]  # type: ignore[arg-type]
    draws = (0, *edges)  # the first of each piece
    masks = np.zeros((_EDGES + 1) * _ROW, np.uint64)
    masks[: len(draws) * _ROW] = [(2**64 - 1) * (lo <= d < hi) for d in draws for lo, hi in masked]

    expected = [[0] * 4 for _ in draws]  # in the form of `_hops_of_every_pair`
    for move, (low, high) in zip(rules.moves, windows, strict=True):
        bit = 1 << _SITE_PAIRS.index((move.here, move.ahead))
        for words in (
            words for draw, words in zip(draws, expected, strict=True) if low <= draw < high
        ):
            words[move.leaves] |= bit
            words[2 + move.enters] |= bit
    if _hops_of_every_pair(_EVERY_PAIR, masks, len(draws)).reshape(-1, 4).tolist() != expected:
        return None
    return np.array(edges + [DRAWS] * (_EDGES - len(edges)), np.uint64), masks


def fill(order: NDArray[np.intp], vehicles: NDArray[np.int64]) -> Words:
    """A road in which ring k holds the first `vehicles[k]` cells of `order`."""
    last_cell = np.zeros(len(order) + 1, np.uint64)
    np.bitwise_or.at(last_cell, vehicles, np.uint64(1) << np.arange(len(vehicles), dtype=np.uint64))
    road = np.empty(len(order), np.uint64)
    road[order] = np.bitwise_or.accumulate(last_cell[:0:-1])[::-1]
    return road


@inlined
def _hop(here: Any, ahead: Any, masks: Any, row: Any) -> Any:
    """Kanai's moves as logic: who leaves each lane of a site, and who enters the next."""
    beside, across = other_lane(here), other_lane(ahead)
    alone_goes = ~(ahead | across) & load(masks, row + _FREE)
    alone_goes = alone_goes | (ahead ^ across) & load(masks, row + _LEVEL)
    paired_goes = across & load(masks, row + _MOVE_UP) | ~across & load(masks, row + _PART)
    leaves = here & (beside & ~ahead & paired_goes | ~beside & alone_goes)
    changes_lane = leaves & (ahead | ~(beside | across) & load(masks, row + _RETURN))
    return leaves, leaves ^ changes_lane | other_lane(changes_lane)


@kernel
def _hops_of_every_pair(pairs: Words, masks: Words, pieces: int) -> Words:
    """For each piece of the draws, four words: who leaves each lane, and who enters each."""
    hops, first, second = np.empty(4 * pieces, np.uint64), np.uint64(0), np.uint64(2)
    for piece in range(pieces):
        leaves, enters = _hop(
            load(pairs, first), load(pairs, second), masks, np.uint64(_ROW * piece)
        )
        store(hops, np.uint64(4 * piece), leaves)
        store(hops, np.uint64(4 * piece + 2), enters)
    return hops


@kernel
def _draw(key: np.uint64, first: int, sites: int, edges: Words, parallel: bool, plan: Any) -> None:
    """Plan a block of updates ahead of time, in loops that the compiler vectorises."""
    e0, e1, e2, e3, e4, e5 = edges[0], edges[1], edges[2], edges[3], edges[4], edges[5]
    cell, next_cell, row = plan[0], plan[1], plan[2]
    for k in range(_BLOCK):
        site, draw = site_and_draw(key, first + k, np.uint32(sites))
        cell[k] = site << np.uint64(1)
        piece = (draw >= e0) + (draw >= e1) + (draw >= e2) + (draw >= e3) + (draw >= e4)
        row[k] = _ROW * (piece + (draw >= e5))
    if parallel:
        site = first % sites
        for k in range(_BLOCK):
            cell[k] = 2 * site
            site = site + 1 if site + 1 < sites else 0
    for k in range(_BLOCK):
        next_cell[k] = np.uint32(cell[k] + 2) if cell[k] != np.uint32(2 * sites - 2) else 0


@inlined
def _apply(road: Any, seen: Any, masks: Any, plan: Any, begin: Any, end: Any, hops: Any) -> None:
    """Apply planned updates to `road`, deciding them by what is in `seen`."""
    cell, next_cell, row = plan[0], plan[1], plan[2]
    for k in range(np.uint64(begin), np.uint64(end)):
        i, j = cell[k], next_cell[k]
        leaves, enters = _hop(load(seen, i), load(seen, j), masks, np.uint64(row[k]))
        here, ahead = load(road, i), load(road, j)
        store(road, i, here ^ leaves)
        store(road, j, ahead ^ enters)
        store(hops, k + k, leaves)


@kernel
def advance(
    road: Words,
    edges: Words,
    masks: Words,
    key: np.uint64,
    first_sweep: int,
    sweeps: int,
    parallel: bool,
    measure: bool,
    counts: NDArray[np.int64],
) -> None:
    """Run `sweeps` sweeps in place. If `measure`, add each ring's hops and lane use to `counts`."""
    sites = len(road) // 2
    old_road = road.copy()
    plan = np.empty((3, _BLOCK), np.uint32)
    hops, hop_sums = np.empty(2 * _BLOCK, np.uint64), np.zeros(2 * _BLOCK, np.uint64)
    driving, driving_sums = np.empty(_BLOCK, np.uint64), np.zeros(_BLOCK, np.uint64)
    hop_counts, driving_counts = counts[:ON_DRIVING_LANE], counts[ON_DRIVING_LANE:]
    left_in_sweep, sampled = sites, 0
    last = (first_sweep + sweeps) * sites
    for first in range(first_sweep * sites, last, _BLOCK):
        _draw(key, first, sites, edges, parallel, plan)
        size, begin = min(_BLOCK, last - first), 0
        while begin < size:
            end = min(size, begin + left_in_sweep)
            # Parallel update visits the sites in order, and decides by the road as it was.
            if parallel:
                _apply(road, old_road, masks, plan, begin, end, hops)
            else:
                _apply(road, road, masks, plan, begin, end, hops)
            left_in_sweep -= end - begin
            begin = end
            if left_in_sweep > 0:
                continue
            left_in_sweep = sites
            if parallel:
                for cell in range(2 * sites):
                    old_road[cell] = road[cell]
            site = 0
            while measure and site < sites:
                span = min(sites - site, _BLOCK - sampled)
                for k in range(np.uint64(span)):
                    driving[np.uint64(sampled) + k] = road[np.uint64(2 * site) + k + k]
                site, sampled = site + span, (sampled + span) % _BLOCK
                if sampled == 0:
                    tally(driving, driving_sums, driving_counts)
        if measure:
            hops[2 * size :] = 0
            tally(hops, hop_sums, hop_counts)
    if measure:
        driving[sampled:] = 0
        tally(driving, driving_sums, driving_counts)
        settle(hop_sums, hop_counts)
        settle(driving_sums, driving_counts)
