"""The kernel that reads its moves from a table, and so runs any rules on any road.

It holds each site as its `Rules.code`. An open road is a ring with one more site, the outside,
which is drawn afresh whenever a vehicle might enter from it or leave into it.
"""

from collections import Counter
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twolane.jit import inlined, kernel
from twolane.road import Cells, Reservoir, Road
from twolane.rules import CLOSED, Rules
from twolane.simulation.randomness import DRAWS, draw_windows, random_word, site_and_draw

Counts = NDArray[np.int64]
Codes = NDArray[np.uint16]

OFF_ROAD = -1  # the cell that a vehicle from a ramp leaves
_RAMP_STREAM = np.uint64(0x5555555555555555)  # XORed with a key, for draws of the ramp's own


class _Table(NamedTuple):
    """The rules and the road in the form that the kernel reads.

    Attributes
    ----------
    rows
        For each pair of sites: the edges that cut the draws into pieces, then each piece's move.
        After the rules' own moves come a join from the ramp, and staying put.
    edge_count
        A tuple as long as a row has edges. Numba compiles for that length, and unrolls the loop.
    changes
        For each move: what the site's code loses, and what the next one's gains.
    outside
        For the entrance and the exit: the edges that turn a draw into a site. Empty on a ring.
    ramp
        Its site, the place value of its lane, its vehicle's code, and the draws that let one join.
    """

    rows: Counts
    edge_count: tuple[int, ...]
    changes: Codes
    base: int
    site_states: int
    outside: Counts
    light: int
    ramp: tuple[int, int, int, int]
    parallel: bool


class Hops(NamedTuple):
    """Arrays with an item for each hop, in order.

    Attributes
    ----------
    update
        Its number. Under parallel update, that of the sweep's last.
    move
        An index into the rules' moves, or just past them for a join from the ramp.
    leaves, enters
        Cells, numbered site · lanes + lane. An open road's outside is one site past its last.
    """

    update: Counts
    move: Counts
    leaves: Counts
    enters: Counts


class Tally(NamedTuple):
    """What a run has counted.

    Attributes
    ----------
    hops
        By move, and last the joins from a ramp.
    departures
        The hops from each site, and last those from an open road's outside.
    states
        For each site, the sweeps that it ended in each state.
    """

    hops: Counts
    departures: Counts
    states: Counts


_NO_TALLY = Tally(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0), np.int64))


class Simulation:
    """One road's traffic under some rules, with a stream of random numbers."""

    def __init__(
        self, rules: Rules, road: Road, cells: Cells, key: np.uint64, parallel: bool = False
    ) -> None:
        empty = road.empty_cells(rules)
        fits = cells.shape == empty.shape and np.array_equal(np.minimum(cells, 0), empty)
        if not fits or cells.max() > rules.kinds:
            raise ValueError("the cells must fit the road's sites and closures, and the rules")
        self.rules, self.road, self._key = rules, road, key
        self._table = _table(rules, road, bool(parallel))
        self._codes = np.zeros(road.sweep_length, np.uint16)
        place_values = rules.base ** np.arange(rules.lanes)
        self._codes[: road.sites] = cells % rules.base @ place_values

    @property
    def cells(self) -> Cells:
        """The traffic as it now stands."""
        return site_cells(self.rules)[self._codes[: self.road.sites]]

    def play(self, first: int, updates: int) -> Hops:
        """Make updates from number `first` on. Parallel update needs whole sweeps."""
        log = np.empty((2 * updates if self.road.ramp else updates, 3), np.int64)
        count = _advance(self._codes, self._table, self._key, first, updates, log)
        update, site, move = log[:count].T
        moves, lanes, ramp = self.rules.moves, self.rules.lanes, self.road.ramp
        left, entered = np.array([*((m.leaves, m.enters) for m in moves), (0, 0)])[move].T
        leaves, enters = site * lanes + left, (site + 1) % self.road.sweep_length * lanes + entered
        if ramp:
            joins = move == len(moves)
            leaves[joins], enters[joins] = OFF_ROAD, ramp.site * lanes + ramp.lane
        return Hops(update, move, leaves, enters)

    def new_tally(self) -> Tally:
        """A tally of nothing."""
        states = np.zeros((self.road.sites, self.rules.site_states), np.int64)
        sizes = (len(self.rules.moves) + 1, self.road.sweep_length)
        return Tally(np.zeros(sizes[0], np.int64), np.zeros(sizes[1], np.int64), states)

    def run(self, first_sweep: int, sweeps: int, tally: Tally | None = None) -> None:
        """Make whole sweeps, and add them to `tally` if there is one."""
        _run(self._codes, self._table, self._key, first_sweep, sweeps, tally or _NO_TALLY)


def site_cells(rules: Rules) -> Cells:
    """The cells of the site that each code stands for."""
    return _site_cells(rules.lanes, rules.kinds, rules.has_closures)


@lru_cache
def _site_cells(lanes: int, kinds: int, has_closures: bool) -> Cells:
    contents = [*range(kinds + 1), *[CLOSED] * has_closures]
    return np.array([site[::-1] for site in product(contents, repeat=lanes)], np.int8)


@lru_cache(maxsize=32)
def _table(rules: Rules, road: Road, parallel: bool) -> _Table:
    size, stay = rules.site_states, len(rules.moves) + 1
    pairs = [rules.code(move.here) * size + rules.code(move.ahead) for move in rules.moves]
    width = max(Counter(pairs).values(), default=1)
    rows = np.tile(np.array([0] * width + [stay] * (width + 1), np.int64), (size**2, 1))
    changes, filled = np.zeros((stay + 1, 2), np.uint16), Counter[int]()
    for index, (move, pair, (_, high)) in enumerate(
        zip(rules.moves, pairs, draw_windows(rules), strict=True)
    ):
        rows[pair, filled[pair] : width], rows[pair, width + filled[pair]] = high, index
        filled[pair] += 1
        changes[index] = [move.kind * rules.base**lane for lane in (move.leaves, move.enters)]
    outside = np.array([_edges(rules, end) for end in road.ends or ()], np.int64)
    ramp = (0, 1, 0, 0)
    if road.ramp:
        site, probability, lane, kind = road.ramp
        per_try = probability if parallel else probability / road.sweep_length
        ramp = (site, rules.base**lane, kind * rules.base**lane, round(per_try * DRAWS))
    light = -1 if road.light is None else road.light
    return _Table(
        rows, (0,) * width, changes, rules.base, size, outside.reshape(-1, size - 1), light, ramp,
        parallel,
    )  # fmt: skip


def _edges(rules: Rules, reservoir: Reservoir) -> Counts:
    chances = np.zeros(rules.site_states)
    for site, chance in reservoir:
        chances[rules.code(site)] += chance
    return np.round(chances.cumsum()[:-1] * DRAWS).astype(np.int64)


@inlined
def _draw_site(key: Any, update: Any, edges: Any, end: Any) -> Any:
    draw, code = np.int64(random_word(~key, update) >> np.uint64(32)), 0
    for k in range(edges.shape[1]):
        code += draw >= edges[end, k]
    return code


@kernel
def _advance(
    codes: Codes, table: _Table, key: np.uint64, first: int, updates: int, log: Counts
) -> int:
    """Apply updates in place, write (update, site, move) rows to `log`, and return how many."""
    rows, edge_count, changes, base, site_states, outside, light, ramp, parallel = table
    ramp_site, ramp_place, ramp_code, ramp_draws = ramp
    sites, width, stay = len(codes), len(edge_count), np.uint64(len(changes) - 1)
    is_open = len(outside) > 0
    # Parallel update visits the sites in order, and decides by the road as the sweep began.
    seen = codes.copy() if parallel else codes
    count = np.uint64(0)
    for update in range(first, first + updates):
        here, draw = site_and_draw(key, update, sites)
        stamp = update
        if parallel:
            here = np.uint64(update % sites)
            stamp = update - update % sites + sites - 1
            if here == 0:
                for site in range(sites):
                    seen[site] = codes[site]
        ahead = here + np.uint64(1) if here != np.uint64(sites - 1) else np.uint64(0)
        if is_open and here >= np.uint64(sites - 2):
            seen[sites - 1] = _draw_site(key, update, outside, 0 if ahead == 0 else 1)
        pair, piece = np.uint64(site_states * seen[here] + seen[ahead]), width
        for k in range(width):
            piece += np.int64(draw) >= rows[pair, k]
        move = stay if np.int64(here) == light else np.uint64(rows[pair, np.uint64(piece)])
        codes[here] -= changes[move, 0]
        codes[ahead] += changes[move, 1]
        # Written always and kept only for a hop, which spares a branch that is often mispredicted.
        log[count, 0], log[count, 1], log[count, 2] = stamp, here, move
        count += np.uint64(move != stay)
        if ramp_draws > 0 and stamp == update:
            wants_to_join = np.int64(random_word(key ^ _RAMP_STREAM, update) >> np.uint64(32))
            if wants_to_join < ramp_draws and codes[ramp_site] // ramp_place % base == 0:
                codes[ramp_site] += ramp_code
                log[count, 0], log[count, 1], log[count, 2] = stamp, ramp_site, len(changes) - 2
                count += np.uint64(1)
    return int(count)


@kernel
def _run(
    codes: Codes, table: _Table, key: np.uint64, first_sweep: int, sweeps: int, tally: Tally
) -> None:
    hops, departures, states = tally
    length, (sites, site_states) = len(codes), states.shape
    log, flat = np.empty((2 * length, 3), np.int64), states.ravel()
    for sweep in range(first_sweep, first_sweep + sweeps):
        count = _advance(codes, table, key, sweep * length, length, log)
        if sites > 0:
            for k in range(count):
                site, move = np.uint64(log[np.uint64(k), 1]), np.uint64(log[np.uint64(k), 2])
                hops[move] += 1
                departures[site] += move != np.uint64(len(hops) - 1)
            for k in range(sites):
                flat[np.uint64(k * site_states + codes[np.uint64(k)])] += 1
