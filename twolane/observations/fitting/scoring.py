"""How well simulated curves match some bins, at the best jam density and time scale.

Those two only stretch the axes, so they are solved for here, and need no simulation of their own.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from twolane.checks import Floats
from twolane.observations.binning import Totals
from twolane.observations.fitting import simulated
from twolane.observations.fitting.curves import jam_density_range, lattice_density
from twolane.observations.fitting.families import Family

_TINY = 1e-12  # the flow of a jammed ring, which keeps its shares finite


class Scores(NamedTuple):
    """Arrays with an item for each candidate. A sweep is in seconds."""

    cost: Floats
    jam_density: Floats
    sweep_seconds: Floats


class Target:
    """One set of bins, ready to score many candidates at so many jam densities."""

    def __init__(self, totals: Totals, family: Family, jam_densities: int = 32) -> None:
        self.bins, self._tolerances = totals.means(), np.array(family.tolerances)
        self.jam = np.geomspace(*jam_density_range(self.bins), jam_densities)
        slices, shares = totals.slices()
        bin_of, slice_of = np.nonzero(shares)
        lattice = lattice_density(slices[slice_of], self.jam[:, None], family.lanes)
        known = simulated.densities(family.lanes)
        place = np.interp(lattice, known, np.arange(len(known)))
        below = np.minimum(place.astype(int), len(known) - 2)
        rows = np.arange(jam_densities)[:, None] * len(shares) + bin_of
        weights = np.array([below + 1 - place, place - below]) * shares[bin_of, slice_of]
        # It interpolates the model to the slices, and averages those as the observations were.
        self._to_bins = sparse.csr_array(
            (weights.ravel(), (np.ravel([rows, rows]), np.ravel([below, below + 1]))),
            shape=(jam_densities * len(shares), len(known)),
        )

    def score(self, candidates: Floats) -> Scores:
        """For results of `simulated.simulate`, stacked along a last axis."""
        bins, shape = self.bins, candidates.shape
        averaged = self._to_bins @ candidates.reshape(shape[0], -1)
        # Each is [jam density, bin, lane, candidate].
        flows, present = np.moveaxis(averaged.reshape(len(self.jam), -1, *shape[1:]), 2, 0)
        flow = flows.sum(axis=2) + _TINY
        per_hour = np.maximum(bins.flow @ flow / (flow**2).sum(axis=1), _TINY)
        misses = (
            (per_hour[:, None] * flow - bins.flow[:, None])[:, :, None],
            flows / flow[:, :, None] - bins.flow_shares.T[..., None],
            present - bins.density_shares.T[..., None],
        )
        squares = np.array([np.einsum("jblc,jblc->jc", m, m) / m[0, ..., 0].size for m in misses])
        # Fourth powers of the errors, so that the fit does not give up one of the three.
        costs = np.sqrt(((squares / self._tolerances[:, None, None] ** 2) ** 2).sum(axis=0))
        return self._at_best_jam_density(costs, per_hour)

    def _at_best_jam_density(self, costs: Floats, per_hour: Floats) -> Scores:
        """The lowest point of a parabola through the best of them and its neighbours."""
        best, each = costs.argmin(axis=0), np.arange(costs.shape[1])
        middle = best.clip(1, len(costs) - 2)
        before, at, after = (costs[middle + step, each] for step in (-1, 0, 1))
        slope, bend = (after - before) / 2, np.maximum(before - 2 * at + after, _TINY)
        step = np.where(best == middle, -slope / bend, best - middle)
        cost = np.where(best == middle, np.maximum(at + slope * step / 2, 0), costs[best, each])
        jam_density = self.jam[middle] * (self.jam[1] / self.jam[0]) ** step
        rate = (
            per_hour[middle, each]
            + step * (per_hour[middle + 1, each] - per_hour[middle - 1, each]) / 2
        )
        return Scores(cost, jam_density, 3600 / np.maximum(rate, per_hour[best, each] / 2))
