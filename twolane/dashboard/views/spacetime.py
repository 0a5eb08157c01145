"""The frame of the space–time diagram, which assets/js/road/diagram.js fills as the road runs."""

from twolane.dashboard.settings import Settings
from twolane.dashboard.views.ring_profile import roadworks_band
from twolane.plotting import figures
from twolane.plotting.figures import Json
from twolane.rules import lane_names

_SHADES = {  # by the number of lanes
    2: {"one vehicle": "#b9c1cc", "two": figures.INK},
    3: {"one vehicle": "#cdd3db", "two": "#7d8896", "three": figures.INK},
}
_LINES = {
    "fan": "Fan, predicted from the exact flow",
    "shock": "Shock, predicted from the exact flow",
    "light": "Red light",
    "followed": "Followed vehicle",
}


def frame(settings: Settings) -> Json:
    """Axes and empty traces. The heat map counts the vehicles on each site, in the chosen lanes."""
    shades = _SHADES[settings.lane_count]
    if settings.lanes in lane_names(settings.lane_count):
        shades = {f"on the {settings.lanes} lane": figures.LANE_COLOURS[settings.lanes]}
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
    return figures.figure([], x, y, "", shapes=roadworks_band(settings)) | {
        "data": [heat, *key, *lines]
    }
