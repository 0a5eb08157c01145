"""Errors on data that a fit has not seen, since more unknowns fit the seen data better for free."""

import numpy as np

from twolane.observations.binning import Totals
from twolane.observations.fitting.curves import FEWEST_BINS, errors_of, yardstick_errors
from twolane.observations.fitting.method import Method
from twolane.simulation.runs import Progress, part_of


def held_out_errors(totals: Totals, method: Method, progress: Progress) -> dict[str, float]:
    """Fit every other block of time and score the rest, both ways round. Empty if data are few."""
    halves = [totals.weighted((np.arange(totals.blocks) % 2 == k) * 1.0) for k in (0, 1)]
    if totals.blocks < 2 or min(len(half.means().density) for half in halves) < FEWEST_BINS:
        return {}
    errors, sizes = [], []
    for turn, (seen, unseen) in enumerate((halves, halves[::-1])):
        fitted = method.best(seen, part_of(progress, turn / 2, (turn + 1) / 2), is_quick=True)
        bins = unseen.means()
        errors.append(
            errors_of(fitted.curves(bins.density), bins) | yardstick_errors(seen.means(), bins)
        )
        sizes.append(len(bins.density))
    return {
        f"held_out_{name}": float(
            np.sqrt(np.average([e[name] ** 2 for e in errors], weights=sizes))
        )
        for name in errors[0]
    }
