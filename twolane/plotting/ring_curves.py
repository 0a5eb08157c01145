"""What a ring's plots are drawn from: its simulation, and every theory that applies to it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from twolane.arrays import divide
from twolane.checks import Floats
from twolane.model import Model
from twolane.road import Road
from twolane.simulation.runs import RunPlan
from twolane.theory import exact, meanfield, pair
from twolane.theory.applicability import theories
from twolane.theory.master_equation import NoUniqueSteadyState, ring_lanes

Series = dict[str, Floats]  # values by quantity, such as "density" or "flow_ratio"

QUANTITIES = ("flow", "velocity", "flow_ratio", "density_ratio")
AXES = ("lattice", "calibrated")
_SOLVED_SITES = 7  # at 8, the master equation takes a third of a second for all vehicle numbers
# Calibration stretches the last few densities, so the curves have extra points there.
_FINE = np.union1d(np.linspace(0, 2, 161), [1.993, 1.997, 1.999])
_LANE_DENSITIES = np.concatenate(
    [np.geomspace(0.001, 0.3, 22), np.linspace(0.37, 1.83, 20), 2 - np.geomspace(0.12, 0.001, 12)]
)


class Curve(NamedTuple):
    """A line on every plot whose quantities it has. It is faded if it is only for reference.

    A curve that is only about lanes has its flow as "lane_flow", to stay off the flow plots.
    """

    style: str
    name: str
    values: Series
    faded: bool = False


@dataclass(frozen=True)
class RingCurves:
    """`simulated` also has the half-width of each quantity's 95% interval, such as "flow_95"."""

    simulated: Series
    curves: list[Curve]
    sites: int
    axis: str


def plotted_counts(sites: int, steps: int = 40) -> list[int]:
    """Vehicle numbers at every 0.05 in density, for so many steps."""
    return sorted({round(step * sites / 20) for step in range(steps + 1)})


def ring_curves(
    model: Model, update: str, plan: RunPlan, table: pd.DataFrame, axis: str,
    beneath: Iterable[Curve] = (),
) -> RingCurves:  # fmt: skip
    """A sweep's table with the theory, and any curves `beneath`, all on one density axis."""
    curves = [*beneath, *_formulas(model, update)]
    if (ring := exact_ring(model, update, plan.sites)) is not None:
        curves.append(Curve("ring", "Exact, this ring", ring))
    curves = [curve._replace(values=_on_axis(curve.values, axis)) for curve in curves]
    simulated = _on_axis({str(name): column.to_numpy() for name, column in table.items()}, axis)
    simulated["per_site"] = table["density"].to_numpy()
    simulated["velocity_se"] = divide(simulated["flow_se"], simulated["density"])
    simulated |= {f"{name}_95": plan.t_quantile * simulated[f"{name}_se"] for name in QUANTITIES}
    return RingCurves(simulated, curves, plan.sites, axis)


def exact_ring(model: Model, update: str, sites: int) -> Series | None:
    """Whatever is known exactly about this ring, if anything is."""
    known = theories(model, update, Road(sites))
    counts = sorted({*plotted_counts(sites), *range(2 * sites - 3, 2 * sites)})
    series: Series = {"density": np.array(counts) / sites}
    if known.master_equation and sites <= _SOLVED_SITES:
        solved = np.full((len(counts), 3), np.nan)
        for row, vehicles in enumerate(counts):
            with suppress(NoUniqueSteadyState):
                solved[row] = ring_lanes(model, sites, vehicles, update=update)
        series |= dict(zip(("flow", "flow_ratio", "density_ratio"), solved.T, strict=True))
    if known.steady_flow:
        series["flow"] = np.array([exact.ring_flow(model, sites, n) for n in counts])
    return series if "flow" in series else None


def _formulas(simulated: Model, update: str) -> list[Curve]:
    known = theories(simulated, update)
    if (model := known.reference) is None:
        return []
    faded, rho = not known.steady_flow, _LANE_DENSITIES
    note = " (reference only)" if faded else ""
    endless = {"density": _FINE, "flow": exact.flow(model, _FINE)}
    base = {"density": rho, "lane_flow": exact.flow(model, rho)}
    mean_field = base | meanfield.both_ratios(model, rho)._asdict()
    pair_theory = base | pair.both_ratios(model, rho)._asdict()
    return [
        Curve("exact", f"Exact, endless road{note}", endless, faded),
        Curve("mean-field", f"Mean field, approximate{note}", mean_field, faded),
        Curve("pair", f"Pair theory, approximate, not in paper{note}", pair_theory, faded),
    ]


def _on_axis(series: Series, axis: str) -> Series:
    """With the chosen density. Velocity follows it, so that Q = ρv in either view."""
    density = series["density"]
    moved = series | {
        "density": exact.calibrated_density(density) if axis == "calibrated" else density
    }
    if "flow" in moved:
        moved["velocity"] = divide(moved["flow"], moved["density"])
    return moved
