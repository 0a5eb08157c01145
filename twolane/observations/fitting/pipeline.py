"""Fit the model to one site's observations, and report how far it can be trusted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from twolane import checks
from twolane.model import PARAMETERS, Model
from twolane.observations.binning import BIN_WIDTH, Bins, Totals
from twolane.observations.fitting import verdict
from twolane.observations.fitting.curves import Scale, greenshields, rmse, triangular
from twolane.observations.reading.pipeline import Observations
from twolane.simulation.randomness import MAX_SEED
from twolane.simulation.ring import sweep
from twolane.simulation.runs import Progress, ProgressOption, reporting

RESAMPLES = 80
_FEWEST_BLOCKS = 6
_CHECK_SITES = 1000


class Estimate(NamedTuple):
    """A value, its 95% bootstrap interval if there is one, and any reason for doubt."""

    value: float
    interval: tuple[float, float] | None
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Fit:
    """The fitted model, each parameter's estimate, errors over the bins, and remarks in words."""

    model: Model
    estimates: dict[str, Estimate]
    errors: dict[str, float]
    remarks: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        estimates = self.estimates.items()
        return {
            **{name: estimate.value for name, estimate in estimates},
            "u21": self.model.u21,
            **self.errors,
            "intervals": {name: estimate.interval for name, estimate in estimates},
            "flags": {name: list(estimate.flags) for name, estimate in estimates if estimate.flags},
            "remarks": self.remarks,
        }


def fit(
    observations: Observations,
    *,
    resamples: int = RESAMPLES,
    seed: int = 0,
    progress: ProgressOption = None,
) -> Fit:
    """Fit the rates, δ, γ, the jam density and the time scale to a road's flow and flow ratio.

    docs/data.md has the method. Only ratios of rates matter, so the largest is scaled to 1.

    Parameters
    ----------
    observations : Observations
        From `read`. They must fill at least five density bins.
    resamples : int
        Refits to resampled blocks of time, which give the 95% intervals. Under 20 give none.
    seed : int
        The same seed gives the same intervals.
    progress : bool or callable, optional
        True for a bar, or a function that is called with the fraction done.

    Returns
    -------
    Fit
        `model`; `estimates`, with the `value`, `interval` and `flags` of each parameter, of
        `jam_density` in veh/km and of `sweep_seconds`; `errors`, root mean squares over the bins,
        in veh/h for flows; `remarks`, in words; and `to_dict()`, for JSON.

    Examples
    --------
    A road on which speed falls in a straight line with density, to a jam at 160 veh/km:

    >>> import pandas as pd
    >>> from twolane.observations import read
    >>> density = np.repeat(np.arange(4.0, 64, 6), 3)  # in each lane
    >>> speed = 120 * (1 - density / 80)
    >>> lanes = {"flow_slow": density * speed, "speed_slow": speed}
    >>> lanes |= {"flow_fast": density * speed, "speed_fast": speed}
    >>> road = read(pd.DataFrame({"time": 300 * np.arange(len(speed)), **lanes}))
    >>> round(fit(road, resamples=0).estimates["gamma"].value, 1)
    0.5
    """
    resamples = checks.whole("resamples", resamples, 0, 100_000)
    seed = checks.whole("seed", seed, 0, MAX_SEED)
    totals = checks.instance("observations", observations, Observations).totals
    with reporting(progress) as report:
        return fit_totals(totals, resamples, seed, report)


def fit_totals(totals: Totals, resamples: int, seed: int, progress: Progress) -> Fit:
    """`fit`, for the totals alone."""
    from twolane.observations.fitting import estimation  # scipy.optimize is slow to import

    bins = totals.means()
    if len(bins.density) < estimation.FEWEST_BINS:
        raise ValueError(
            f"A fit needs traffic in at least {estimation.FEWEST_BINS} density bins of {BIN_WIDTH} "
            f"veh/km, and these data fill {len(bins.density)}. Include quiet and busy hours."
        )
    progress(0)
    problem = estimation.Problem(totals)
    solution = problem.best()
    model, scale = problem.interpret(solution.x)
    values = estimation.bootstrap(
        totals, solution.x, resamples if totals.blocks >= _FEWEST_BLOCKS else 0, seed,
        lambda fraction: progress(0.05 + 0.8 * fraction),
    )  # fmt: skip
    ends = np.percentile(values, [2.5, 97.5], axis=0).T.tolist() if len(values) >= 20 else []
    doubts = {
        "at its bound": problem.at_bound(solution.x),
        "undetermined": problem.undetermined(solution),
    }
    for names in doubts.values():
        if (
            "u11" in names and model.u20 < 1
        ):  # only u11/u20 is fitted, and here u11 is the one scaled to 1
            names.add("u20")
    doubts["undetermined"] |= {
        name
        for name, (low, high) in zip(estimation.NAMES, ends, strict=False)
        if (high - low > 0.5 if name in PARAMETERS else high > 2 * low)
    }
    estimates = {
        name: Estimate(
            float(value),
            (ends[k][0], ends[k][1]) if ends else None,
            tuple(flag for flag, names in doubts.items() if name in names),
        )
        for k, (name, value) in enumerate(
            zip(estimation.NAMES, problem.values(solution.x), strict=True)
        )
    }
    errors = _errors(bins, model, scale, seed)
    remarks = verdict.remarks(bins, model, scale, errors)
    remarks.append(verdict.about_intervals(totals, len(values) if ends else 0, _FEWEST_BLOCKS))
    progress(1)
    return Fit(model, estimates, errors, remarks)


def _errors(bins: Bins, model: Model, scale: Scale, seed: int) -> dict[str, float]:
    curves = scale.curves(model, bins.density)
    vehicles = np.round(scale.lattice_density(bins.density) * _CHECK_SITES)
    simulated = sweep(
        model, sites=_CHECK_SITES, vehicles=np.clip(vehicles, 1, 2 * _CHECK_SITES - 1), runs=8,
        warmup=3000, sweeps=3000, seed=seed, threads=1,
    )  # fmt: skip
    simulated_flow = simulated.flow.to_numpy() * 3600 / scale.sweep_seconds
    simulated_ratio = simulated.flow_ratio.fillna(0.5).to_numpy()  # a jammed ring may not hop
    return {
        "flow_rmse": rmse(curves.flow, bins.flow),
        "flow_ratio_rmse": rmse(curves.flow_ratio, bins.flow_ratio),
        "density_ratio_rmse": rmse(curves.density_ratio, bins.density_ratio),
        "simulated_flow_rmse": rmse(simulated_flow, bins.flow),
        "simulated_flow_ratio_rmse": rmse(simulated_ratio, bins.flow_ratio),
        "greenshields_flow_rmse": rmse(greenshields(bins, bins.density), bins.flow),
        "triangular_flow_rmse": rmse(triangular(bins, bins.density), bins.flow),
        "equal_lanes_flow_ratio_rmse": rmse(0.5, bins.flow_ratio),
    }
