"""Observations under the model's curves, and the reading and fitting of a file."""

import io
from dataclasses import asdict, dataclass
from functools import cache
from hashlib import blake2s
from importlib.resources import files
from typing import Any

import numpy as np

from twolane.checks import Floats
from twolane.dashboard import sweep_table
from twolane.dashboard.declarations import Request
from twolane.dashboard.errors import BadInput, checking_input
from twolane.dashboard.settings import SPECS, Settings
from twolane.dashboard.views import ring_text
from twolane.observations.binning import Bins, Totals
from twolane.observations.fitting.curves import Curves, Scale, greenshields, rmse, triangular
from twolane.observations.fitting.pipeline import RESAMPLES, fit_totals
from twolane.observations.reading.choices import ROLES, Choices, ReadError, ReadLog
from twolane.observations.reading.limits import Allowance
from twolane.observations.reading.pipeline import read_observations
from twolane.plotting import figures
from twolane.plotting.figures import Json

EXAMPLE_NAME = "Example: Dutch A20 eastbound, site 0201hrr0433ra, 12 February 2019"
EXAMPLE_CREDIT = "Binned means computed from NDW open data, Rijkswaterstaat loop detectors."
TEMPLATE = """\
time,site,lane,flow (veh/h),speed (km/h)
2024-05-13 07:00,my site,driving,1320,96
2024-05-13 07:00,my site,passing,1560,112
2024-05-13 07:05,my site,driving,1404,94
2024-05-13 07:05,my site,passing,1728,109
"""
_TITLES = {"flow": "Flow (veh/h)", "speed": "Speed (km/h)"}


@dataclass(frozen=True)
class Observed:
    """A road's totals, the labels that name their source, and a short hash of them."""

    totals: Totals
    labels: dict[str, str]
    fingerprint: str


@cache
def example() -> Observed:
    """The observations that the page opens with."""
    with files("twolane.observations").joinpath("example.csv").open(encoding="utf-8") as file:
        totals = Totals(np.loadtxt(file, delimiter=",", comments=("#", "block")), block_hours=1)
    return Observed(totals, {"source": f"{EXAMPLE_NAME}. {EXAMPLE_CREDIT}"}, "example")


def observed_in(stored: Any) -> Observed:
    """The observations in the store "observations", or the example if it is empty."""
    if stored is None:
        return example()
    with checking_input():
        totals = Totals.from_json(stored["totals"])
        if len(totals.means().density) == 0:
            raise ValueError("the observations fill no density bin")
        labels = {"source": str(stored["name"])[:300], "site": str(stored["site"] or "")[:300]}
    return Observed(totals, labels, blake2s(totals.rows.tobytes(), digest_size=4).hexdigest())


@dataclass(frozen=True)
class Comparison:
    """Binned observations, the two baselines' flows, and the model's curves at `density`."""

    settings: Settings
    observed: Observed
    bins: Bins
    baselines: list[tuple[str, str, Floats, Floats]]  # style, name, density, flow
    density: Floats
    curves: Curves | None


def compare(request: Request) -> Comparison:
    """The model beside the observations, for the sliders as they stand."""
    settings, observed = request.settings, observed_in(request.stores.get("observations"))
    bins = observed.totals.means()
    density = 50 * np.ceil(1.3 * bins.density.max() / 50) * np.linspace(0.02, 1, 70) ** 1.5
    span = np.linspace(bins.density[0], bins.density[-1], 120)
    baselines = [
        ("greenshields", "Parabola (Greenshields) fit", span, greenshields(bins, span)),
        ("triangular", "Triangular fit", span, triangular(bins, span)),
    ]
    model = settings.theories.reference
    curves = _scale(settings).curves(model, density) if model else None
    return Comparison(settings, observed, bins, baselines, density, curves)


def _scale(settings: Settings) -> Scale:
    return Scale(settings.jam_density, settings.sweep_seconds)


def figure(comparison: Comparison, quantity: str) -> Json:
    """Flow, speed, flow_ratio or density_ratio against density."""
    bins, faded = comparison.bins, not comparison.settings.theories.formulas
    observed, is_ratio = getattr(bins, quantity), quantity in figures.SHARE_OF
    traces = [
        figures.curve(style, name, density, flow / density if quantity == "speed" else flow)
        for style, name, density, flow in ([] if is_ratio else comparison.baselines)
    ]
    if comparison.curves:
        style, method = ("pair", "pair theory, approximate") if is_ratio else ("exact", "exact")
        name, values = f"Model, {method}{' (reference only)' * faded}", comparison.curves
        traces.append(
            figures.curve(style, name, comparison.density, getattr(values, quantity), faded)
        )
    traces.append(
        figures.points(
            "observed", "Observed mean", bins.density, observed,
            marker={"color": figures.DRIVING, "size": 7, "symbol": "square"},
            customdata=bins.intervals[:, None].tolist(), meta=["count"],
            hovertemplate="%{x:.1f} veh/km: %{y:.4~r}<br>mean of %{customdata[0]} intervals"
            "<extra></extra>",
        )
    )  # fmt: skip
    # The ranges follow the observations alone, so they stand still while a slider moves.
    revision = {"uirevision": comparison.observed.fingerprint}
    if is_ratio:
        low, high = min(observed.min(), 0.45) - 0.07, max(observed.max(), 0.6) + 0.05
        y = figures.axis(f"Share of the {figures.SHARE_OF[quantity]}", low, high, tickformat="~%")
    else:
        y = figures.axis(_TITLES[quantity], 0, 1.3 * observed.max())
    return figures.figure(
        traces,
        figures.axis("Density (veh/km, both lanes)", 0, comparison.density[-1]) | revision,
        y | revision,
        f"Observed values run from {observed.min():.4g} to {observed.max():.4g}, at densities "
        f"of {bins.density[0]:.0f} to {bins.density[-1]:.0f} veh/km.",
        **(figures.inversion_zone(quantity) if is_ratio else {}),
    )


def caveats(comparison: Comparison) -> list[str]:
    """A sentence for each special case that the settings fall into."""
    lines = ring_text.broken_assumptions(comparison.settings.theories)
    if comparison.bins.density[-1] >= comparison.settings.jam_density:
        lines.append("Some observations are denser than the jam density, where nothing flows.")
    return lines


def errors(comparison: Comparison) -> str:
    """How far the sliders' curves are from the observations."""
    settings, bins = comparison.settings, comparison.bins
    if not settings.theories.formulas:
        return ""
    curves = _scale(settings).curves(settings.model, bins.density)
    ratio = rmse(curves.flow_ratio, bins.flow_ratio)
    lanes = f"the flow ratio by {ratio:.3f}" if np.isfinite(ratio) else "give no flow ratio"
    return f"These sliders miss the flow by {rmse(curves.flow, bins.flow):,.0f} veh/h and {lanes}."


def parameters(comparison: Comparison) -> Json:
    """The data's source, the rates and the scales."""
    settings = comparison.settings
    return comparison.observed.labels | sweep_table.rates(settings) | asdict(_scale(settings))


def choices_in(query: dict[str, str]) -> Choices:
    """The user's decisions about a file, from the query of its upload."""
    columns = {role: query[f"column_{role}"] for role in ROLES if f"column_{role}" in query}
    names = (name for name in asdict(Choices()) if name != "columns")
    return Choices(**{name: query.get(name) for name in names}, columns=columns)


def reading(content: io.BytesIO, choices: Choices, allowance: Allowance) -> Json:
    """A file's totals, or why it is refused; either way, what was assumed and can be changed."""
    log = ReadLog()
    result: Json
    try:
        observed = read_observations(content, choices, log, allowance, is_interactive=True)
        result = {"site": observed.site, "totals": observed.totals.to_json()}
    except ReadError as error:
        result = {"error": str(error), "needs": error.needs}
    return result | asdict(log)


def fit(request: Request) -> Json:
    """A fit: the settings that show it, the rows of its table, and its JSON."""
    observed = observed_in(request.stores.get("observations"))
    try:
        result = fit_totals(observed.totals, RESAMPLES, request.settings.seed, request.progress)
    except ValueError as error:  # the fit's reason for refusing these observations
        raise BadInput(str(error)) from error
    chosen: Json = {"u21": None, "update": "random", "fitted": observed.fingerprint}
    rows = []
    for name, (value, interval, flags) in result.estimates.items():
        spec, decimals = SPECS[name], 1 if name == "jam_density" else 3
        chosen[name] = min(max(round(value, decimals), spec.low), spec.high)
        span = f"{interval[0]:.{decimals}f} to {interval[1]:.{decimals}f}" if interval else "–"
        label = f"{spec.symbol} {spec.label}".strip()
        rows.append([label, f"{value:.{decimals}f}", span, ", ".join(flags)])
    return {"settings": chosen, "rows": rows, "result": result.to_dict() | observed.labels}
