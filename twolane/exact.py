"""Exact steady-state results (Kanai, section IV A).

With λ = u(1,1)/u(2,0), a configuration has weight λ^(number of full sites). Densities are
vehicles per site, from 0 to 2, as scalars or arrays. Flow is hops per site per sweep.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, logsumexp, xlogy

from twolane import checks
from twolane.arrays import divide, unwrap
from twolane.checks import Floats
from twolane.master_equation import ring_lanes
from twolane.model import Model, require_solvable
from twolane.product_measure import occupancy

__all__ = [
    "calibrated_density",
    "flow",
    "lattice_density",
    "log_partition",
    "ring_flow",
    "ring_lanes",
    "velocity",
]

_MAX_SITES = 1_000_000


def flow(model: Model, density: ArrayLike) -> Any:
    """Flow on an endless road: Q = u10·s·e + u11·s² + u20·f·e + u21·f·s."""
    require_solvable(model)
    empty, single, full = occupancy(model, density)
    return unwrap(
        single * (model.u10 * empty + model.u11 * single)
        + full * (model.u20 * empty + model.u21 * single)
    )


def velocity(model: Model, density: ArrayLike) -> Any:
    """Flow over density on an endless road, in sites per sweep. At density 0 it is u10."""
    return unwrap(divide(flow(model, density), checks.densities(density), otherwise=model.u10))


def ring_flow(model: Model, sites: int, vehicles: int) -> float:
    """Flow on a ring of `sites` sites.

    With u10 = 0 or u21 = 0 a ring can have several steady states, and this is their average
    under the weights λ^(full sites).
    """
    require_solvable(model)
    sites = checks.whole("sites", sites, 2, _MAX_SITES)
    vehicles = checks.whole("vehicles", vehicles, 0, 2 * sites)
    if model.u20 == 0:  # pairs never part, and lone vehicles only move to form pairs
        return 0.0
    empty, single, full, log_ways = _arrangements(sites, vehicles)
    # Counting full sites from the fewest possible gives the limit λ → 0 with no special case.
    extra = full - full[0]
    log_weight = log_ways + xlogy(extra, model.u11) - extra * math.log(model.u20)
    weight = np.exp(log_weight - log_weight.max())
    # Given how many sites there are of each kind, every order of them is equally likely.
    hops = single * (model.u10 * empty + model.u11 * (single - 1))
    hops += full * (model.u20 * empty + model.u21 * single)
    return float((weight * hops).sum() / weight.sum() / (sites * (sites - 1)))


def log_partition(model: Model, sites: int, vehicles: int) -> float:
    """The natural logarithm of Z(L, N) = Σ_k C(L, k) C(L−k, N−2k) λ^k."""
    require_solvable(model)
    sites = checks.whole("sites", sites, 0, _MAX_SITES)
    vehicles = checks.whole("vehicles", vehicles, 0, 2 * sites)
    if model.u20 == 0:
        raise ValueError("u20 must be above 0 for the partition function, as λ = u11 / u20")
    _, _, full, log_ways = _arrangements(sites, vehicles)
    return float(logsumexp(log_ways + xlogy(full, model.u11) - full * math.log(model.u20)))


def calibrated_density(density: ArrayLike) -> Any:
    """The paper's real-world density, 2(1 − √(1 − ρ/2)), of a lattice density ρ."""
    lattice = checks.densities(density)
    return unwrap(lattice / (1 + np.sqrt(1 - lattice / 2)))


def lattice_density(density: ArrayLike) -> Any:
    """The inverse of `calibrated_density`."""
    calibrated = checks.densities(density)
    return unwrap(np.minimum(calibrated * (2 - calibrated / 2), 2))


def _arrangements(sites: int, vehicles: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Each possible count of empty, single and full sites, and the log of its arrangements."""
    full = np.arange(max(0, vehicles - sites), vehicles // 2 + 1, dtype=np.float64)
    single = vehicles - 2 * full
    empty = sites - single - full
    log_ways = gammaln(sites + 1) - gammaln(empty + 1) - gammaln(single + 1) - gammaln(full + 1)
    return empty, single, full, log_ways
