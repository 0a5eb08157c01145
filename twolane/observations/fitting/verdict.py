"""What a fit gets right and what it misses, in plain words."""

import numpy as np

from twolane.model import Model
from twolane.observations.binning import Bins, Totals
from twolane.observations.fitting.curves import Scale


def remarks(bins: Bins, model: Model, scale: Scale, errors: dict[str, float]) -> list[str]:
    """Sentences that follow from the data and the fitted curves."""
    curves = scale.curves(model, bins.density)
    lines = [_against_baselines(errors), _about_lanes(errors)]
    peak = int(np.argmax(bins.flow))
    if abs(curves.flow[peak] / bins.flow[peak] - 1) > 0.05:
        lines.append(
            f"It misses the peak: the road carries {bins.flow[peak]:,.0f} veh/h at "
            f"{bins.density[peak]:.0f} veh/km, and the model {curves.flow[peak]:,.0f}."
        )
    if abs(curves.speed[0] / bins.speed[0] - 1) > 0.1:
        lines.append(
            f"It misses the speed in the lightest traffic: {bins.speed[0]:.0f} km/h on the road, "
            f"{curves.speed[0]:.0f} in the model, which has no speed limit."
        )
    lowest = int(np.argmin(bins.density_ratio))
    if bins.density_ratio[lowest] < min(0.47, curves.density_ratio[lowest] - 0.03):
        lines.append(
            f"It misses the crowding of the passing lane: at {bins.density[lowest]:.0f} veh/km the "
            f"driving lane holds {bins.density_ratio[lowest]:.0%} of the vehicles, and "
            f"{curves.density_ratio[lowest]:.0%} in the model, which has no slow lorries."
        )
    if bins.density[-1] < 0.7 * scale.jam_density:
        lines.append(
            f"The data stop at {bins.density[-1]:.0f} veh/km, so the jam density of "
            f"{scale.jam_density:.0f} veh/km is an extrapolation."
        )
    lines.append(_about_the_check(errors))
    return lines


def about_intervals(totals: Totals, resamples: int, fewest_blocks: int) -> str:
    """How the intervals were made, or why there are none."""
    if resamples == 0:
        return (
            f"There are no intervals: they need at least {fewest_blocks} hours of varied traffic, "
            "and 20 resamples."
        )
    return (
        f"The 95% intervals come from {resamples} refits to {totals.blocks} blocks of "
        f"{totals.block_hours} h drawn with replacement, as nearby minutes are not independent. "
        "They show sampling error, not the model's own."
    )


def _against_baselines(errors: dict[str, float]) -> str:
    own = errors["flow_rmse"]

    def compare(key: str, name: str) -> str:
        word = "about the same as" if abs(own - errors[key]) <= 0.05 * own else "better than"
        return f"{'worse than' if errors[key] < 0.95 * own else word} {name} ({errors[key]:.0f})"

    return (
        f"The flow is off by {own:.0f} veh/h: "
        f"{compare('greenshields_flow_rmse', 'a Greenshields parabola')}, and "
        f"{compare('triangular_flow_rmse', 'a triangle')}. They have 2 and 3 parameters; the "
        "model's flow has 4."
    )


def _about_lanes(errors: dict[str, float]) -> str:
    return (
        f"The driving lane's share of the flow is off by {errors['flow_ratio_rmse']:.3f}, against "
        f"{errors['equal_lanes_flow_ratio_rmse']:.3f} for equal lanes. The yardsticks say nothing "
        "about lanes."
    )


def _about_the_check(errors: dict[str, float]) -> str:
    flow, ratio = errors["simulated_flow_rmse"], errors["simulated_flow_ratio_rmse"]
    holds = flow < errors["flow_rmse"] + 25 and ratio < errors["flow_ratio_rmse"] + 0.01
    return f"A simulation at the fitted values is off by {flow:.0f} veh/h and {ratio:.3f}, " + (
        "which confirms the curves." if holds else "so here the curves flatter the model."
    )
