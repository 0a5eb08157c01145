"""Where vehicles stand at the start, and how some are added or taken away."""

import numpy as np
from numpy.typing import NDArray

from twolane import checks
from twolane.road import Cells
from twolane.rules import CLOSED, EMPTY
from twolane.simulation.randomness import Purpose, random_order, stream_key

STARTS = ("random", "even", "queue")


def queue_head(sites: int) -> int:
    """The first site of a standing queue, placed so that it has room to spread on a diagram."""
    return (3 * sites) // 5 - 1


def starting_cells(empty: Cells, start: str, vehicles: int, seed: int) -> Cells:
    """Vehicles on an empty ring: at random, evenly spaced, or in one standing queue."""
    vehicles = checks.whole("vehicles", vehicles, 0, int((empty == EMPTY).sum()))
    sites = len(empty)
    site, lane = np.indices(empty.shape).reshape(2, -1)
    if checks.choice("start", start, STARTS) == "random":
        order = random_order(stream_key(seed, Purpose.START), empty.size)
    elif start == "even":
        per_site = np.diff(np.arange(sites + 1) * vehicles // sites)
        order = np.argsort(lane >= per_site[site], kind="stable")
    else:
        order = np.argsort((queue_head(sites) - site) % sites, kind="stable")
    return filled(empty, order, vehicles)


def filled(empty: Cells, order: NDArray[np.intp], vehicles: int) -> Cells:
    """Vehicles of kind 1 in the first open cells of `order`, which numbers site · lanes + lane."""
    cells = empty.copy()
    cells.flat[order[empty.flat[order] == EMPTY][:vehicles]] = 1
    return cells


def with_vehicles(cells: Cells, vehicles: int, seed: int, update: int) -> Cells:
    """Add vehicles in random vacancies, or remove random ones, and leave the rest in place."""
    vehicles = checks.whole("vehicles", vehicles, 0, int((cells != CLOSED).sum()))
    present = int((cells > EMPTY).sum())
    if present == vehicles:
        return cells
    order = random_order(stream_key(seed, Purpose.EDITS, update + vehicles), cells.size)
    if present < vehicles:
        return filled(cells, order, vehicles - present)
    fewer = cells.copy()
    fewer.flat[order[cells.flat[order] > EMPTY][vehicles:]] = EMPTY
    return fewer
