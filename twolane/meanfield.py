"""The paper's mean-field approximation for the lanes (Kanai, section IV B).

It treats the lanes of different sites as independent, which is poor at low density. Densities may
be scalars or arrays. A ratio is NaN where there are no vehicles or hops, or where lone vehicles
never change lane.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twolane import checks
from twolane.arrays import unwrap
from twolane.lanes import LaneRatios, PassingShares, lane_ratios
from twolane.model import Model, require_solvable
from twolane.product_measure import occupancy, passing_share

__all__ = ["density_ratio", "flow_ratio", "site_probabilities"]


class SiteProbabilities(NamedTuple):
    """The chance of each state of a site."""

    empty: Any
    driving: Any
    passing: Any
    full: Any


def site_probabilities(model: Model, density: ArrayLike) -> SiteProbabilities:
    """The chances of e, d, p and f, with p = u11·s² / (δ·u10·e + 2·u11·s) and d = s − p."""
    require_solvable(model)
    empty, single, full = occupancy(model, density)
    passing = np.where(single > 0, single * passing_share(model, density), 0)
    return SiteProbabilities(*map(unwrap, (empty, single - passing, passing, full)))


def flow_ratio(model: Model, density: ArrayLike) -> Any:
    """The share of hops that leave the driving lane, with the factor 1 − γ the paper omits."""
    return unwrap(_ratios(model, density).flow_ratio)


def density_ratio(model: Model, density: ArrayLike) -> Any:
    """The share of vehicles on the driving lane."""
    return unwrap(_ratios(model, density).density_ratio)


def _ratios(model: Model, density: ArrayLike) -> LaneRatios:
    share = passing_share(model, density)
    return lane_ratios(model, checks.densities(density), PassingShares(share, share, share, share))
