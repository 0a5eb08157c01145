"""The five plots of the ring."""

from dataclasses import replace

import numpy as np
import pandas as pd

from twolane import exact, meanfield, pair
from twolane.arrays import divide
from twolane.checks import Floats
from twolane.dashboard import figures, sweep_table
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import PINNED, SPECS, SYMBOLS, Settings
from twolane.dashboard.views import ring_text
from twolane.master_equation import NoUniqueSteadyState
from twolane.simulation.runs import Progress

Series = dict[str, Floats]  # values by quantity, such as "density" or "flow_ratio"
Curve = tuple[str, str, Series, bool]  # style, name, values, whether faded

_MASTER_EQUATION_SITES = 7  # at 8, all the vehicle numbers take a third of a second
# Calibration stretches the last few densities, so the curves have extra points there.
_FINE = np.union1d(np.linspace(0, 2, 161), [1.993, 1.997, 1.999])
_LANE_DENSITIES = np.concatenate(
    [np.geomspace(0.001, 0.3, 22), np.linspace(0.37, 1.83, 20), 2 - np.geomspace(0.12, 0.001, 12)]
)
_TITLES = {
    "flow": "Flow (hops/site/sweep)",
    "velocity": "Velocity (sites/sweep)",
    "flow_ratio": "Share of hops",
    "density_ratio": "Share of vehicles",
}


def work(settings: Settings) -> int:
    """Site updates needed, at most."""
    return sum(s.protocol.updates for s in (settings, *_pinned(settings)))


def view(settings: Settings, progress: Progress) -> Json:
    """Simulate, and draw the simulation with every curve that applies."""
    tables = _simulate([settings, *_pinned(settings)], progress)
    curves = _pinned_curves(settings, tables[1:]) + _theory(settings)
    simulated = _with_intervals(tables[0], settings)
    for series in (values for _, _, values, _ in curves):
        _put_on_axis(series, settings)
    plots = {
        "flow": ("density", "flow"),
        "velocity": ("density", "velocity"),
        "velocity-flow": ("flow", "velocity"),
        "flow-ratio": (settings.against, "flow_ratio"),
        "density-ratio": ("density", "density_ratio"),
    }
    axes = _axes(settings, [simulated, *(values for _, _, values, _ in curves)])
    summaries = ring_text.summaries(simulated)
    return {
        "figures": {
            name: figures.figure(
                [*_lines(curves, x, y), _points(simulated, x, y)],
                axes[x],
                axes[y],
                summaries[name],
                half_line=y.endswith("ratio"),
                live=[x, y],
                click={"vehicles": "count"},
            )
            for name, (x, y) in plots.items()
        },
        "texts": {
            "ring-caveats": ring_text.caveats(settings),
            "ring-protocol": ring_text.protocol(settings),
        },
        "parameters": sweep_table.parameters(settings, settings.protocol) | {"axis": settings.axis},
    }


def _pinned(settings: Settings) -> list[Settings]:
    # Three thorough pins would take far longer than the curves that they stand beside.
    effort = "careful" if settings.effort == "thorough" else settings.effort
    return [replace(pin, seed=settings.seed, effort=effort) for pin in settings.pin]


def _simulate(rings: list[Settings], progress: Progress) -> list[pd.DataFrame]:
    ends = np.cumsum([0, *(ring.protocol.updates for ring in rings)])
    tables: list[pd.DataFrame] = []

    def report(fraction: float) -> None:
        progress(float(np.interp(len(tables) + fraction, range(len(ends)), ends) / ends[-1]))

    for ring in rings:
        tables.append(sweep_table.simulate(ring, ring.protocol, progress=report))
    return tables


def _theory(settings: Settings) -> list[Curve]:
    model = settings.reference_model
    curves: list[Curve] = []
    if model is not None:
        faded = not settings.solvable or ring_text.can_freeze(model)
        note = " (reference only)" if faded else ""
        endless = {"density": _FINE, "flow": exact.flow(model, _FINE)}
        rho = _LANE_DENSITIES
        base = {"density": rho, "lane_flow": exact.flow(model, rho)}
        mean_field = {
            "flow_ratio": meanfield.flow_ratio(model, rho),
            "density_ratio": meanfield.density_ratio(model, rho),
        }
        curves += [
            ("exact", f"Exact, endless road{note}", endless, faded),
            ("mean field", f"Mean field, approximate{note}", base | mean_field, faded),
            ("pair", f"Pair theory, approximate, not in paper{note}",
             base | pair.both_ratios(model, rho)._asdict(), faded),
        ]  # fmt: skip
    if (ring := _exact_ring(settings)) is not None:
        curves.append(("ring", "Exact, this ring", ring, False))
    return curves


def _exact_ring(settings: Settings) -> Series | None:
    """Whatever is known exactly about the ring that is simulated."""
    if settings.update != "random":
        return None
    model, sites = settings.model, settings.sites
    nearly_full = range(2 * sites - 3, 2 * sites)
    counts = sorted({*replace(settings, effort="quick").vehicle_counts, *nearly_full})
    series: Series = {"density": np.array(counts) / sites}
    if sites <= _MASTER_EQUATION_SITES:
        solved = np.full((len(counts), 3), np.nan)
        for row, vehicles in enumerate(counts):
            try:
                solved[row] = exact.ring_lanes(model, sites, vehicles)
            except NoUniqueSteadyState:
                continue
        series |= dict(zip(("flow", "flow_ratio", "density_ratio"), solved.T, strict=True))
    if model.solvable and not ring_text.can_freeze(model):
        series["flow"] = np.array([exact.ring_flow(model, sites, n) for n in counts])
    return series if "flow" in series else None


def _pinned_curves(settings: Settings, tables: list[pd.DataFrame]) -> list[Curve]:
    curves: list[Curve] = []
    for number, (pin, table) in enumerate(zip(_pinned(settings), tables, strict=True), start=1):
        style, name = f"pin {number}", f"Pin {number}{_differences(pin, settings)}"
        series: Series = {column: table[column].to_numpy() for column in ("density", *_TITLES)}
        ring = _exact_ring(pin)
        if ring is None:
            curves.append((style, f"{name}: simulated", series, False))
        elif "flow_ratio" in ring:
            curves.append((style, f"{name}: exact", ring, False))
        else:  # one name, as the two share a place in the legend
            name += ": exact flow, simulated lanes"
            series["lane_flow"] = series.pop("flow")
            del series["velocity"]
            curves += [(style, name, ring, False), (style, name, series, False)]
    return curves


def _differences(pin: Settings, settings: Settings) -> str:
    def in_words(name: str) -> str:
        value = getattr(pin, name)
        if name == "update":
            return SPECS[name].options[value].lower()
        if name == "sites":
            return f"{value} sites"
        return f"{SYMBOLS[name]} derived" if value is None else f"{SYMBOLS[name]} = {value:g}"

    words = [in_words(name) for name in PINNED if getattr(pin, name) != getattr(settings, name)]
    return f" ({', '.join(words)})" if words else ""


def _put_on_axis(series: Series, settings: Settings) -> None:
    """Move to the chosen density. Velocity follows it, so that Q = ρv in either view."""
    if settings.axis == "calibrated":
        series["density"] = exact.calibrated_density(series["density"])
    if "flow" in series:
        series["velocity"] = divide(series["flow"], series["density"])


def _with_intervals(table: pd.DataFrame, settings: Settings) -> Series:
    series: Series = {str(name): column.to_numpy() for name, column in table.items()}
    _put_on_axis(series, settings)
    series["velocity_se"] = divide(series["flow_se"], series["density"])
    quantile = settings.protocol.errors_in_95
    return series | {f"{name}_95": quantile * series[f"{name}_se"] for name in _TITLES}


def _axes(settings: Settings, everything: list[Series]) -> dict[str, Json]:
    def values(*names: str) -> Floats:
        return np.concatenate([s[name] for s in everything for name in names if name in s])

    calibrated = settings.axis == "calibrated"
    lowest_share = 1 - figures.ceiling(1 - values("flow_ratio", "density_ratio"), (0.7, 1.0))
    density = "Calibrated density" if calibrated else "Density (vehicles/site)"
    titles = _TITLES | ({"velocity": "Velocity (calibrated)"} if calibrated else {})
    flow_steps = (0.42, 0.62, 1.02)[settings.sites < 10 :]  # a tiny ring is faster and noisier
    ranges = {
        "flow": (0, figures.ceiling(values("flow"), flow_steps)),
        "velocity": (0, 2.04 if calibrated else 1.02),
        "flow_ratio": (lowest_share, 1.02),
        "density_ratio": (lowest_share, 1.02),
    }
    return {"density": figures.axis(density, 0, 2, dtick=0.5)} | {
        name: figures.axis(title, *ranges[name]) for name, title in titles.items()
    }


def _lines(curves: list[Curve], x: str, y: str) -> list[Json]:
    # A curve that is only about lanes keeps its flow as "lane_flow", to stay off the flow plots.
    return [
        figures.curve(style, name, values[x if x in values else "lane_flow"], values[y], faded)
        for style, name, values, faded in curves
        if y in values
    ]


def _points(simulated: Series, x: str, y: str) -> Json:
    bars: Json = {"error_y": figures.error_bars(simulated[f"{y}_95"])}
    if x == "flow":
        bars["error_x"] = figures.error_bars(simulated["flow_95"])
    return figures.points(
        "Simulated, 95% interval",
        simulated[x],
        simulated[y],
        customdata=simulated["vehicles"].tolist(),
        hovertemplate=(
            f"%{{customdata}} vehicles<br>{x} %{{x:.3f}}<br>"
            f"{y.replace('_', ' ')} %{{y:.4f}} ± %{{error_y.array:.4f}}<br>"
            "<i>Click to see it on the road</i><extra></extra>"
        ),
        **bars,
    )
