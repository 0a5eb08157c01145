"""One of the ring's quantities against another, with every curve that has both."""

import numpy as np

from twolane.checks import Floats
from twolane.plotting import figures
from twolane.plotting.figures import Json
from twolane.plotting.ring_curves import RingCurves, Series

# The flow inversion is a dip of a few hundredths, and the density inversion a smaller one.
_NEAR_HALF = {"flow_ratio": (0.3, 0.7), "density_ratio": (0.45, 0.7)}


def figure(ring: RingCurves, x: str, y: str, shares: str, hint: str = "") -> Json:
    """`y` against `x`: each is density, flow, velocity, flow_ratio or density_ratio.

    `shares` is "near" or "all", a ratio's range. `hint` ends what a dot says under the pointer.
    """
    simulated, y_axis = ring.simulated, _axis(ring, y, shares)
    traces = [
        figures.curve(style, name, values[x if x in values else "lane_flow"], values[y], faded)
        for style, name, values, faded, _ in ring.curves
        if y in values
    ]
    traces += [
        figures.curve(style, name, values[x], values["highest_flow"])
        for style, name, values, *_ in ring.curves
        if y == "flow" and "highest_flow" in values
    ]
    x_95 = simulated.get(f"{x}_95")
    traces.append(figures.intervals(simulated[x], simulated[y], x_95, simulated[f"{y}_95"]))
    traces.append(dots := _dots(simulated, x, y, hint))
    layout: Json = {"meta": {"live": [x, y]}}
    if y in figures.SHARE_OF:
        layout |= figures.inversion_zone(y, ring.ring.model.lanes)
    drawn = figures.figure(
        traces, _axis(ring, x, shares), y_axis, _summary(simulated, x, y), **layout
    )
    # Also when it is empty, because a trace that came and went would cost a full redraw.
    if y in figures.SHARE_OF:
        drawn["data"].append(_off_scale(dots, *y_axis["range"]))
    return drawn


def density_at(point: Json) -> float:
    """The vehicles per site of a clicked dot."""
    return float(point["customdata"][3])


def _axis(ring: RingCurves, quantity: str, shares: str) -> Json:
    calibrated = ring.axis == "calibrated"
    if quantity == "density":
        title = "Density (rescaled)" if calibrated else "Density (vehicles/site)"
        return figures.axis(title, 0, max([ring.ring.model.lanes, *(c.lanes for c in ring.curves)]))
    if quantity == "velocity":
        title = "Velocity (rescaled)" if calibrated else "Velocity (sites/sweep)"
        return figures.axis(title, 0, 2.04 if calibrated else 1.02)
    if quantity == "flow":
        everything = (ring.simulated, *(curve.values for curve in ring.curves))
        flows = np.concatenate([series["flow"] for series in everything if "flow" in series])
        steps = (0.42, 0.62, 1.02)[ring.ring.sites < 10 :]  # a tiny ring is faster and noisier
        return figures.axis("Flow (vehicles/sweep)", 0, figures.ceiling(flows, steps))
    near = (0.1, 0.7) if ring.ring.model.lanes == 3 else _NEAR_HALF[quantity]
    if ring.ring.roadworks:  # which send everyone to the slower lanes
        near = (near[0], 1.02)
    low, high = near if shares == "near" else (0, 1.02)
    title = f"Share of the {figures.SHARE_OF[quantity]}"
    return figures.axis(title, low, high, tickformat="~%", uirevision=f"{title} {shares}")


def _dots(simulated: Series, x: str, y: str, hint: str) -> Json:
    x_95 = simulated.get(f"{x}_95", np.full(len(simulated[x]), np.nan))
    details = (
        simulated["vehicles"],
        x_95,
        simulated[f"{y}_95"],
        simulated["per_site"],
        simulated[y],
    )
    return figures.points(
        "simulated",
        "Simulated, 95% interval",
        simulated[x],
        simulated[y],
        cliponaxis=False,
        customdata=figures.numbers(np.column_stack(details)),
        meta=["count", "x_95", "y_95"],
        hovertemplate=(
            f"%{{customdata[0]}} vehicles<br>{x} %{{x:.3f}}<br>"
            f"{y.replace('_', ' ')} %{{customdata[4]:.4f}} ± %{{customdata[2]:.4f}}<br>"
            f"<i>{hint}</i><extra></extra>"
        ),
    )


def _off_scale(dots: Json, low: float, high: float) -> Json:
    """Arrowheads at the edge of a plot, for the dots that lie beyond it."""
    beyond = [k for k, y in enumerate(dots["y"]) if y is not None and not low <= y <= high]
    is_above, inset = [dots["y"][k] > high for k in beyond], 0.02 * (high - low)
    return dots | {
        "name": "Off scale",
        "legendgroup": "off-scale",
        "legendrank": 2000,
        "showlegend": bool(beyond),
        "x": [dots["x"][k] for k in beyond],
        "y": [high - inset if above else low + inset for above in is_above],
        "customdata": [dots["customdata"][k] for k in beyond],
        "marker": {
            "color": figures.SIMULATED,
            "size": 8,
            "symbol": ["triangle-up" if above else "triangle-down" for above in is_above],
        },
    }


def _summary(simulated: Series, x: str, y: str) -> str:
    """A plot in words, from its simulated points."""
    density, flow = simulated["density"], simulated["flow"]
    peak = int(np.argmax(flow))
    at_peak = f"{flow[peak]:.3f}, at density {density[peak]:.2f}"
    if y == "flow":
        return f"Simulated flow is 0 on an empty road and at most {at_peak}."
    if (x, y) == ("flow", "velocity"):
        velocity = f"At the highest flow, {at_peak}, velocity is {simulated[y][peak]:.2f}."
        return velocity if flow[peak] > 0 else "Nothing flows."
    subject = {
        "velocity": "Simulated velocity",
        "flow_ratio": "The driving lane's share of the flow",
        "density_ratio": "The driving lane's share of the vehicles",
    }[y]
    return f"{subject} {_course(density, simulated[y])}."


def _course(density: Floats, values: Floats) -> str:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == 0:
        return "is undefined, as nothing moves"
    stops = sorted({known[0], known[len(known) // 4], known[len(known) // 2], known[-1]})
    return "is " + ", ".join(f"{values[k]:.2f} at density {density[k]:.2f}" for k in stops)
