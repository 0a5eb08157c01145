"""The frame of the space–time diagram, which assets/js/road/diagram.js fills as the road runs."""

from twolane.dashboard.settings import Settings
from twolane.plotting import figures
from twolane.plotting.figures import Json

_SHADES = {
    "both": {"one vehicle": "#b9c1cc", "two": figures.INK},
    "driving": {"on the driving lane": figures.DRIVING},
    "passing": {"on the passing lane": figures.PASSING},
}
_LINES = {
    "fan": "Fan, predicted from the exact flow",
    "shock": "Shock, predicted from the exact flow",
    "light": "Red light",
    "followed": "Followed vehicle",
}


def frame(settings: Settings) -> Json:
    """Axes and empty traces. The heat map counts the vehicles on each site, in the chosen lanes."""
    shades = _SHADES[settings.lanes]
    colours = ["rgba(255,255,255,0)", *shades.values()]
    heat = {
        "type": "heatmap", "zmin": 0, "zmax": len(shades), "showscale": False, "hoverinfo": "skip",
        "colorscale": [[k / len(shades), colour] for k, colour in enumerate(colours)],
        "legendgroup": "vehicles", "showlegend": False,
    }  # fmt: skip
    key = [
        figures.points("vehicles", f"Simulated: {label}", [float("nan")], [float("nan")])
        | {"marker": {"color": colour, "size": 10, "symbol": "square"}, "legendrank": 1000}
        for label, colour in shades.items()
    ]
    lines = [figures.curve(k, name, [], []) | {"meta": "occasional"} for k, name in _LINES.items()]
    x = figures.axis("Site, driving direction →", 0, settings.sites, showgrid=False)
    y = figures.axis("← Sweeps from now", -1, 0, showgrid=False, autorange="reversed")
    return figures.figure([], x, y, "") | {"data": [heat, *key, *lines]}
