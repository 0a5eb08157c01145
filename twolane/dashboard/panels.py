"""The panels that make up the pages, and which view feeds each.

An element with data-panel="a b" is shown on any page that has panel a or panel b.
"""

from collections.abc import Iterable

from twolane.dashboard.settings import PINNED, SYMBOLS
from twolane.model import PARAMETERS

RATES = tuple(SYMBOLS)
ENDS = ("upstream", "downstream")
SCALES = ("jam_density", "sweep_seconds")
LESSON_SLIDERS = (*ENDS, *RATES, *SCALES)

RING_PLOTS = ("flow", "velocity", "velocity-flow", "flow-ratio", "density-ratio")
OPEN_PLOTS = ("phases", "profile")
DATA_PLOTS = ("data-flow", "data-speed", "data-flow-ratio", "data-density-ratio")
# A plot brings its family's panels with it: the road, the readings, the file and the fit.
PLOT_FAMILIES = {
    **dict.fromkeys((*RING_PLOTS, "spacetime"), "ring"),
    **dict.fromkeys(OPEN_PLOTS, "open"),
    **dict.fromkeys(DATA_PLOTS, "data"),
}

# For each view's route: the panels it fills, and the settings whose change makes it stale.
FEEDS = {
    "ring": {"panels": RING_PLOTS, "needs": (*PINNED, "seed", "effort", "axis", "against", "pin")},
    "map": {"panels": ("map",), "needs": (*RATES, "update", "axis", "map", "map_x", "map_y")},
    "phases": {"panels": ("phases",), "needs": (*RATES, *ENDS, "length", "seed")},
    "profile": {"panels": ("open",), "needs": (*RATES, *ENDS, "length", "seed", "update")},
    "comparison": {"panels": DATA_PLOTS, "needs": (*RATES, *SCALES, "update")},
    "moves": {"panels": ("model",), "needs": (*PARAMETERS, "u21")},
}


def with_families(plots: Iterable[str], *others: str) -> list[str]:
    """The panels of a page that shows these plots."""
    names = list(plots)
    return [*names, *sorted({PLOT_FAMILIES[name] for name in names}), *others]
