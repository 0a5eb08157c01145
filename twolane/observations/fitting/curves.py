"""The model, and two classic baselines, in a real road's units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twolane.arrays import divide
from twolane.checks import Floats
from twolane.model import Model
from twolane.observations.binning import Bins
from twolane.theory import exact, pair


class Curves(NamedTuple):
    """Values at given densities, in veh/h and km/h."""

    flow: Floats
    speed: Floats
    flow_ratio: Floats
    density_ratio: Floats


@dataclass(frozen=True)
class Scale:
    """A full road in veh/km over both lanes, and a sweep in seconds."""

    jam_density: float
    sweep_seconds: float

    def lattice_density(self, density: Floats) -> Floats:
        """Vehicles per site, by the paper's calibration. Past jam density the road is full."""
        return np.asarray(exact.lattice_density(np.minimum(2 * density / self.jam_density, 2)))

    def curves(self, model: Model, density: Floats) -> Curves:
        """The exact flow and the pair theory's ratios."""
        lattice = self.lattice_density(density)
        flow = exact.flow(model, lattice) * 3600 / self.sweep_seconds
        return Curves(flow, divide(flow, density), *pair.both_ratios(model, lattice))


def rmse(predicted: Floats | float, observed: Floats) -> float:
    """The root mean square error over bins."""
    return float(np.sqrt(np.mean((predicted - observed) ** 2)))


def greenshields(bins: Bins, density: Floats) -> Floats:
    """The least-squares parabola through the origin: speed falls linearly with density."""
    slope, bend = np.linalg.lstsq(np.column_stack([bins.density, bins.density**2]), bins.flow)[0]
    return np.asarray(slope * density + bend * density**2)


def triangular(bins: Bins, density: Floats) -> Floats:
    """The least-squares pair of lines: one speed up to a critical density, then a falling flow."""

    def lines(at: Floats, critical: float) -> Floats:
        return np.column_stack([np.minimum(at, critical), np.maximum(at - critical, 0)])

    candidates = []
    for critical in np.linspace(bins.density[0], bins.density[-1], 400):
        design = lines(bins.density, critical)
        slopes = np.linalg.lstsq(design, bins.flow)[0]
        if slopes[1] > 0:
            slopes = np.append(np.linalg.lstsq(design[:, :1], bins.flow)[0], 0)
        candidates.append((rmse(design @ slopes, bins.flow), critical, *slopes))
    _, critical, *best = min(candidates)
    return np.asarray(lines(density, critical) @ best)
