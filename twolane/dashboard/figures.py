"""Plotly figures as plain dicts, which cost a tenth of `go.Figure`, in one style per method.

Colours are names from the style sheet, such as var(--exact); the browser fills in its theme's.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Json = dict[str, Any]

_LINES: dict[str, Json] = {
    "exact": {"color": "var(--exact)", "width": 2.5},
    "ring": {"color": "var(--ring)", "width": 2},
    "mean field": {"color": "var(--mean-field)", "width": 2, "dash": "7px,5px"},
    "pair": {"color": "var(--pair)", "width": 2.5, "dash": "10px,4px,2px,4px"},
    "driving": {"color": "var(--driving)", "width": 2},
    "passing": {"color": "var(--passing)", "width": 2.5, "dash": "6px,5px"},
    "simulated": {"color": "var(--simulated)", "width": 2.5},
    "greenshields": {"color": "var(--mean-field)", "width": 1.5, "dash": "7px,5px"},
    "triangular": {"color": "var(--ring)", "width": 2, "dash": "3px,3px"},
    # Wide and pale, so that a pin shows from under the curve that it was made from.
    **{f"pin {k}": {"color": f"var(--pin-{k})", "width": 8} for k in (1, 2, 3)},
}
# Fixed, so that Plotly need not measure and the browser can place the live marker.
_MARGIN = {"l": 64, "r": 16, "t": 8, "b": 48}


def numbers(values: ArrayLike) -> list[Any]:
    """A list for JSON, with None for a gap."""
    array = np.asarray(values, dtype=np.float64)
    return list(np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist())


def curve(style: str, name: str, x: ArrayLike, y: ArrayLike, faded: bool = False) -> Json:
    """A line in its method's style."""
    return {
        "type": "scatter", "mode": "lines", "name": name, "x": numbers(x), "y": numbers(y),
        "line": _LINES[style], "opacity": 0.35 if faded else 1, "hoverinfo": "skip",
    }  # fmt: skip


def points(name: str, x: ArrayLike, y: ArrayLike, colour: str = "simulated", **more: Any) -> Json:
    """Measured values as dots."""
    return {
        "type": "scatter", "mode": "markers", "name": name, "x": numbers(x), "y": numbers(y),
        "marker": {"color": f"var(--{colour})", "size": 5.5}, "cliponaxis": False, **more,
    }  # fmt: skip


def error_bars(half_widths: ArrayLike) -> Json:
    """Symmetric intervals, for a trace's `error_x` or `error_y`."""
    return {"array": numbers(half_widths), "color": "var(--simulated)", "thickness": 1, "width": 0}


def axis(title: str, low: float, high: float, **more: Any) -> Json:
    """An axis with a fixed range."""
    return {
        "title": {"text": title, "standoff": 7, "font": {"size": 14}},
        "range": [low, high], "fixedrange": True,
        "automargin": False, "gridcolor": "var(--grid)", "linecolor": "var(--line)",
        "showline": True, "zeroline": False, "ticks": "", "ticklabelstandoff": 3, **more,
    }  # fmt: skip


def ceiling(values: ArrayLike, steps: tuple[float, ...]) -> float:
    """The first step that holds the values, so that an axis rarely moves."""
    highest = np.nanmax(np.append(values, 0))
    return next((step for step in steps if step >= highest), steps[-1])


def figure(
    traces: list[Json], x: Json, y: Json, summary: str, *, half_line: bool = False, **meta: Any
) -> Json:
    """A figure with its text summary. `meta` tells the browser what a click sets, and so on."""
    layout: Json = {
        "xaxis": x, "yaxis": y, "margin": _MARGIN, "showlegend": False, "dragmode": False,
        "hovermode": "closest", "paper_bgcolor": "var(--card)", "plot_bgcolor": "var(--card)",
        "font": {"family": "var(--font)", "size": 14, "color": "var(--ink)"},
        "hoverlabel": {"bgcolor": "var(--card)", "font": {"color": "var(--ink)"}},
    }  # fmt: skip
    if half_line:
        layout["shapes"] = [
            {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 0.5, "y1": 0.5,
             "layer": "below", "line": {"color": "var(--line)", "width": 1.5}}
        ]  # fmt: skip
    drawn = [t for t in traces if any(value is not None for value in t["y"])]
    return {"data": drawn, "layout": layout, "summary": summary, **meta}


def chosen_point(x: float, y: float) -> Json:
    """The current settings, on a map."""
    marker = {"size": 14, "color": "#fff", "line": {"color": "#111", "width": 3}}
    return points("Current settings", [x], [y], hoverinfo="skip", showlegend=False, marker=marker)
