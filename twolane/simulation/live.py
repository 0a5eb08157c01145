"""The road that the page animates: how it starts, how it is edited, and its next hops."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolane import checks
from twolane.model import STATES, Model
from twolane.simulation import single_road
from twolane.simulation.randomness import MAX_SEED, Purpose, random_order, stream_key
from twolane.simulation.single_road import Road

STARTS = ("random", "even", "queue")
MAX_STRETCH = 100_000  # updates
MAX_UPDATE = 2**52  # the browser counts updates in a double


@dataclass(frozen=True, eq=False)
class Stretch:
    """The hops from update `first` to before `end`, as rows of (update, site, index in MOVES)."""

    first: int
    end: int
    hops: single_road.Table
    road: Road  # after the last hop


def decode(text: object, sites: int) -> Road:
    """A road from its letters: e, d, p or f for each site."""
    if not isinstance(text, str) or len(text) != sites or not set(text) <= set(STATES):
        raise ValueError(
            f"road must be {sites} of the letters e, d, p, f, not {checks.brief(text)}"
        )
    return np.array([STATES.index(letter) for letter in text], np.uint8)


def encode(road: Road) -> str:
    """A road as letters."""
    return "".join(STATES[state] for state in road.tolist())


def queue_head(sites: int) -> int:
    """The first site of a standing queue, placed so that it has room to spread on a diagram."""
    return (3 * sites) // 5 - 1


def starting_road(start: str, sites: int, vehicles: int, seed: int) -> Road:
    """A ring with vehicles at random, evenly spaced, or in one standing queue."""
    vehicles = checks.whole("vehicles", vehicles, 0, 2 * sites)
    if checks.choice("start", start, STARTS) == "random":
        return _road(random_order(stream_key(seed, Purpose.START), 2 * sites)[:vehicles], sites)
    if start == "even":
        per_site = np.diff(np.arange(sites + 1) * vehicles // sites)
    else:
        behind_head = (queue_head(sites) - np.arange(sites)) % sites
        per_site = np.clip(vehicles - 2 * behind_head, 0, 2)
    return np.array([STATES.index(state) for state in "edf"], np.uint8)[per_site]


def with_vehicles(road: Road, vehicles: int, seed: int, update: int) -> Road:
    """Add vehicles in random vacancies, or remove random ones, and leave the rest in place."""
    vehicles = checks.whole("vehicles", vehicles, 0, 2 * len(road))
    taken = np.column_stack([road & 1, road >> 1]).ravel()
    if taken.sum() == vehicles:
        return road
    order = random_order(stream_key(seed, Purpose.EDITS, update + vehicles), len(taken))
    occupied_first = order[np.argsort(taken[order] == 0, kind="stable")]
    return _road(occupied_first[:vehicles], len(road))


def play(
    model: Model,
    road: Road,
    *,
    seed: int,
    first: int,
    updates: int,
    parallel: bool = False,
    light: int | None = None,
    ends: tuple[float, float] | None = None,
) -> Stretch:
    """Continue a road from update `first`; `ends` makes it an open road between two densities.

    Parallel update widens the stretch to whole sweeps.
    """
    first = checks.whole("first", first, 0, MAX_UPDATE)
    end = first + checks.whole("updates", updates, 1, MAX_STRETCH)
    sites = checks.whole("sites", len(road), 2, MAX_STRETCH)
    if road.dtype != np.uint8 or road.max() >= len(STATES):
        raise ValueError("road must hold site states from 0 to 3")
    if parallel:
        first, end = first - first % sites, end + -end % sites
    cells = road.copy() if ends is None else np.append(road, np.uint8(0))
    hops = np.empty((end - first, 3), np.int64)
    count = single_road.advance(
        cells,
        single_road.move_table(model),
        single_road.RING if ends is None else single_road.state_edges(model, ends),
        single_road.NO_LIGHT if light is None else checks.whole("light", light, 0, sites - 1),
        bool(parallel),
        stream_key(checks.whole("seed", seed, 0, MAX_SEED), Purpose.UPDATES),
        first,
        end - first,
        hops,
    )
    return Stretch(first, end, hops[:count], cells[:sites])


def _road(cells: NDArray[np.intp], sites: int) -> Road:
    """The road whose occupied cells, numbered 2·site + lane, are given."""
    taken = np.zeros(2 * sites, np.uint8)
    taken[cells] = 1
    return taken[0::2] | taken[1::2] << np.uint8(1)
