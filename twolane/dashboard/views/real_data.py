"""Observations under the model's curves, and what the page says of a file and of a fit."""

from dataclasses import asdict
from importlib.resources import files
from typing import Any

import numpy as np

from twolane.dashboard import figures, sweep_table
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import SPECS, SYMBOLS, Settings
from twolane.dashboard.views import ring_text
from twolane.observations.binning import Bins, Totals
from twolane.observations.choices import ROLES, Account, Choices, ReadError
from twolane.observations.curves import Scale, greenshields, rmse, triangular
from twolane.observations.fitting import RESAMPLES, fit_totals
from twolane.observations.headings import measure
from twolane.observations.reading import read_totals
from twolane.simulation.runs import Progress

EXAMPLE_NAME = "Example: Dutch A20 eastbound, site 0201hrr0433ra, 12 February 2019"
EXAMPLE_CREDIT = "Binned means computed from NDW open data, Rijkswaterstaat loop detectors."
TEMPLATE = """\
time,site,lane,flow (veh/h),speed (km/h)
2024-05-13 07:00,my site,driving,1320,96
2024-05-13 07:00,my site,passing,1560,112
2024-05-13 07:05,my site,driving,1404,94
2024-05-13 07:05,my site,passing,1728,109
"""
_PLOTS = {
    "data-flow": ("flow", "Flow (veh/h)"),
    "data-speed": ("speed", "Speed (km/h)"),
    "data-flow-ratio": ("flow_ratio", "Share of flow"),
    "data-density-ratio": ("density_ratio", "Share of vehicles"),
}


def totals_in(body: Json) -> Totals:
    """The observations that a request brings, or else the example."""
    if body.get("totals") is None:
        with files("twolane.observations").joinpath("example.csv").open(encoding="utf-8") as file:
            return Totals(np.loadtxt(file, delimiter=",", comments=("#", "block")), block_hours=1)
    totals = Totals.from_json(body["totals"])
    if len(totals.means().density) == 0:
        raise ValueError("the observations fill no density bin")
    return totals


def view(settings: Settings, totals: Totals) -> Json:
    """The four plots, for the sliders as they stand."""
    bins, scale = totals.means(), Scale(settings.jam_density, settings.sweep_seconds)
    widest = 50 * np.ceil(1.3 * bins.density.max() / 50)
    density = widest * np.linspace(0.02, 1, 70) ** 1.5
    observed_range = np.linspace(bins.density[0], bins.density[-1], 120)
    yardsticks = [
        ("greenshields", "Parabola (Greenshields) fit", greenshields(bins, observed_range)),
        ("triangular", "Triangular fit", triangular(bins, observed_range)),
    ]
    model, faded = settings.reference_model, not settings.solvable
    note = " (reference only)" * faded
    curves = scale.curves(model, density) if model else None
    plots = {}
    for name, (quantity, title) in _PLOTS.items():
        observed, is_ratio = getattr(bins, quantity), quantity.endswith("ratio")
        per = observed_range if quantity == "speed" else 1
        traces = [
            figures.curve(style, label, observed_range, flows / per)
            for style, label, flows in ([] if is_ratio else yardsticks)
        ]
        if curves:
            style, method = ("pair", "pair theory, approximate") if is_ratio else ("exact", "exact")
            label = f"Model, {method}{note}"
            traces.append(figures.curve(style, label, density, getattr(curves, quantity), faded))
        hover = "%{x:.1f} veh/km: %{y:.4~r}<br>mean of %{customdata} intervals<extra></extra>"
        dots = figures.points("Observed mean", bins.density, observed, "observed")
        dots["marker"] = {"color": "var(--observed)", "size": 8, "symbol": "square"}
        traces.append(dots | {"customdata": bins.intervals.tolist(), "hovertemplate": hover})
        low = (0.3 if observed.min() > 0.3 else 0) if is_ratio else 0
        plots[name] = figures.figure(
            traces,
            figures.axis("Density (veh/km, both lanes)", 0, widest),
            figures.axis(title, low, 1.02 if is_ratio else 1.3 * observed.max()),
            f"Observed values run from {observed.min():.4g} to {observed.max():.4g}, at densities "
            f"of {bins.density[0]:.0f} to {bins.density[-1]:.0f} veh/km.",
            half_line=is_ratio,
        )
    caveats = ring_text.broken_assumptions(settings)
    if bins.density[-1] >= settings.jam_density:
        caveats.append("Some observations are denser than the jam density, where nothing flows.")
    return {
        "figures": plots,
        "texts": {"data-errors": _errors_by_hand(settings, scale, bins), "data-caveats": caveats},
        "parameters": sweep_table.rates(settings) | asdict(scale),
    }


def _errors_by_hand(settings: Settings, scale: Scale, bins: Bins) -> str:
    if not settings.solvable:
        return ""
    curves = scale.curves(settings.model, bins.density)
    ratio = rmse(curves.flow_ratio, bins.flow_ratio)
    lanes = f"the flow ratio by {ratio:.3f}" if np.isfinite(ratio) else "give no flow ratio"
    return f"These sliders miss the flow by {rmse(curves.flow, bins.flow):,.0f} veh/h and {lanes}."


def reading(content: bytes, query: dict[str, str]) -> Json:
    """A file's totals, or why it is refused; either way, what was assumed and can be changed."""
    columns = {role: query[f"column_{role}"] for role in ROLES if f"column_{role}" in query}
    names = (name for name in asdict(Choices()) if name != "columns")
    choices = Choices(**{name: query.get(name) for name in names}, columns=columns)
    account = Account()
    result: Json
    try:
        site, _, totals = read_totals(content, choices, account, first_site=True)
        result = {"site": site, "totals": totals.to_json()}
    except ReadError as error:
        result = {"error": str(error), "needs": error.needs}
    finally:
        measure.cache_clear()  # it holds the file's first cells, and a server must keep none
    return result | asdict(account)


def fit_view(settings: Settings, totals: Totals, progress: Progress) -> Json:
    """A fit: the settings that show it, its table, its remarks, and its JSON."""
    result = fit_totals(totals, RESAMPLES, settings.seed, progress)
    chosen: dict[str, Any] = {"u21": None, "update": "random"}
    rows = []
    for name, (value, interval, flags) in result.estimates.items():
        spec, decimals = SPECS[name], 1 if name == "jam_density" else 3
        chosen[name] = min(max(round(value, decimals), spec.low), spec.high)
        span = f"{interval[0]:.{decimals}f} to {interval[1]:.{decimals}f}" if interval else "–"
        label = f"{SYMBOLS.get(name, '')} {spec.label}".strip()
        rows.append([label, f"{value:.{decimals}f}", span, ", ".join(flags)])
    return {"settings": chosen, "rows": rows, "result": result.to_dict()}
