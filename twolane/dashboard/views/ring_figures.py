"""One of the ring's quantities against another, with every curve that has both."""

import numpy as np

from twolane.dashboard import figures
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import Settings
from twolane.dashboard.views import ring_text
from twolane.dashboard.views.ring import Ring, Series

# The flow inversion is a dip of a few hundredths, and the density inversion a smaller one.
_NEAR_HALF = {"flow_ratio": (0.35, 0.7), "density_ratio": (0.45, 0.7)}


def figure(ring: Ring, x: str, y: str) -> Json:
    """`y` against `x`: each is density, flow, velocity, flow_ratio or density_ratio."""
    simulated, y_axis = ring.simulated, _axis(ring, y)
    # A curve that is only about lanes keeps its flow as "lane_flow", to stay off the flow plots.
    traces = [
        figures.curve(style, name, values[x if x in values else "lane_flow"], values[y], faded)
        for style, name, values, faded in ring.curves
        if y in values
    ]
    x_95 = simulated.get(f"{x}_95")
    traces.append(figures.intervals(simulated[x], simulated[y], x_95, simulated[f"{y}_95"]))
    traces.append(dots := _dots(simulated, x, y))
    layout: Json = {"meta": {"live": [x, y]}}
    if y in figures.SHARE_OF:
        layout |= figures.inversion_zone(y)
    summary = ring_text.summary(simulated, x, y)
    drawn = figures.figure(traces, _axis(ring, x), y_axis, summary, **layout)
    if (
        y in figures.SHARE_OF
    ):  # also when empty: a trace that came and went would cost a full redraw
        drawn["data"].append(_off_scale(dots, *y_axis["range"]))
    return drawn


def vehicles_at(point: Json, settings: Settings) -> Json:
    """The setting that puts a clicked dot on the live road, even if the ring has been resized."""
    return {"vehicles": round(point["customdata"][3] * settings.sites)}


def _axis(ring: Ring, quantity: str) -> Json:
    settings = ring.settings
    calibrated = settings.axis == "calibrated"
    if quantity == "density":
        title = "Density (rescaled)" if calibrated else "Density (vehicles/site)"
        return figures.axis(title, 0, 2)
    if quantity == "velocity":
        title = "Velocity (rescaled)" if calibrated else "Velocity (sites/sweep)"
        return figures.axis(title, 0, 2.04 if calibrated else 1.02)
    if quantity == "flow":
        everything = (ring.simulated, *(values for _, _, values, _ in ring.curves))
        flows = np.concatenate([series["flow"] for series in everything if "flow" in series])
        steps = (0.42, 0.62, 1.02)[settings.sites < 10 :]  # a tiny ring is faster and noisier
        return figures.axis("Flow (vehicles/sweep)", 0, figures.ceiling(flows, steps))
    low, high = _NEAR_HALF[quantity] if settings.shares == "near" else (0, 1.02)
    title = f"Share of the {figures.SHARE_OF[quantity]}"
    return figures.axis(title, low, high, tickformat="~%", uirevision=f"{title} {settings.shares}")


def _dots(simulated: Series, x: str, y: str) -> Json:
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
            "<i>Click to see it on the road</i><extra></extra>"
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
