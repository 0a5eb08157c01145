"""The numbers behind the ring's plots: its simulation, every theory that applies, and the pins."""

import threading
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from twolane import exact, meanfield, pair
from twolane.arrays import divide
from twolane.checks import Floats
from twolane.dashboard import sweep_table
from twolane.dashboard.capacity import SpareCores
from twolane.dashboard.declarations import Request
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import PINNED, Settings, in_words
from twolane.dashboard.views import ring_text
from twolane.master_equation import NoUniqueSteadyState
from twolane.simulation.runs import Progress

Series = dict[str, Floats]  # values by quantity, such as "density" or "flow_ratio"
Curve = tuple[str, str, Series, bool]  # style, name, values, whether faded

QUANTITIES = ("flow", "velocity", "flow_ratio", "density_ratio")
_MASTER_EQUATION_SITES = 7  # at 8, all the vehicle numbers take a third of a second
# Calibration stretches the last few densities, so the curves have extra points there.
_FINE = np.union1d(np.linspace(0, 2, 161), [1.993, 1.997, 1.999])
_LANE_DENSITIES = np.concatenate(
    [np.geomspace(0.001, 0.3, 22), np.linspace(0.37, 1.83, 20), 2 - np.geomspace(0.12, 0.001, 12)]
)

# The latest simulations, about 10 kB each. A pin, another axis, a hidden curve or a download
# needs the same one again.
_MOST_REMEMBERED = 200
_remembered: dict[tuple[object, ...], pd.DataFrame] = {}
_remembering = threading.Lock()
_CORES = SpareCores()


@dataclass(frozen=True)
class Ring:
    """What the ring's plots are drawn from. `simulated` has half-widths, such as "flow_95"."""

    settings: Settings
    simulated: Series
    curves: list[Curve]


def compute(request: Request) -> Ring:
    """Simulate the ring and its pins, and put every curve on the chosen density axis."""
    settings = request.settings
    own, *pinned = simulate([settings, *_pinned(settings)], request.progress)
    curves = _pinned_curves(settings, pinned) + _theory(settings)
    for _, _, series, _ in curves:
        _put_on_axis(series, settings)
    return Ring(settings, _with_intervals(own, settings), curves)


def work(settings: Settings) -> int:
    """Site updates still to be simulated."""
    rings = (settings, *_pinned(settings))
    return sum(ring.protocol.updates for ring in rings if _key(ring) not in _remembered)


def parameters(ring: Ring) -> Json:
    """Everything needed to make these numbers again."""
    settings = ring.settings
    return sweep_table.parameters(settings, settings.protocol) | {"axis": settings.axis}


def simulate(rings: list[Settings], progress: Progress) -> list[pd.DataFrame]:
    """The sweep of each ring, which may be a remembered one and must not be changed."""
    ends = np.cumsum([0, *(ring.protocol.updates for ring in rings)]).tolist()
    tables: list[pd.DataFrame] = []

    def report(fraction: float) -> None:
        start, end = ends[len(tables) : len(tables) + 2]
        progress((start + fraction * (end - start)) / ends[-1])

    for ring in rings:
        key = _key(ring)
        if (table := _remembered.get(key)) is None:
            with _CORES.for_job(ring.protocol.updates) as threads:
                table = sweep_table.simulate(ring, ring.protocol, threads=threads, progress=report)
        with _remembering:
            _remembered.pop(key, None)
            _remembered[key] = table
            if len(_remembered) > _MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
        tables.append(table)
    return tables


def _key(ring: Settings) -> tuple[object, ...]:
    return ring.model, ring.update, ring.protocol, *ring.vehicle_counts


def _pinned(settings: Settings) -> list[Settings]:
    # Three thorough pins would take far longer than the curves that they stand beside.
    effort = "careful" if settings.effort == "thorough" else settings.effort
    return [replace(pin, seed=settings.seed, effort=effort) for pin in settings.pin]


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
            ("mean-field", f"Mean field, approximate{note}", base | mean_field, faded),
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
    """For each pin, what is known exactly of its ring, and its simulation for the rest."""
    curves: list[Curve] = []
    for number, (pin, table) in enumerate(zip(_pinned(settings), tables, strict=True), start=1):
        differences = [in_words(n, pin) for n in PINNED if getattr(pin, n) != getattr(settings, n)]
        style, name = f"pin-{number}", f"Pinned at {', '.join(differences) or 'these settings'}"
        series: Series = {column: table[column].to_numpy() for column in ("density", *QUANTITIES)}
        if (ring := _exact_ring(pin)) is not None:
            curves.append((style, f"{name} (exact)", ring, False))
            series["lane_flow"] = series.pop("flow")
            del series["velocity"]
        if ring is None or "flow_ratio" not in ring:
            curves.append((style, f"{name} (simulated)", series, False))
    return curves


def _put_on_axis(series: Series, settings: Settings) -> None:
    """Move to the chosen density. Velocity follows it, so that Q = ρv in either view."""
    if settings.axis == "calibrated":
        series["density"] = exact.calibrated_density(series["density"])
    if "flow" in series:
        series["velocity"] = divide(series["flow"], series["density"])


def _with_intervals(table: pd.DataFrame, settings: Settings) -> Series:
    series: Series = {str(name): column.to_numpy() for name, column in table.items()}
    series["per_site"] = series["density"]
    _put_on_axis(series, settings)
    series["velocity_se"] = divide(series["flow_se"], series["density"])
    quantile = settings.protocol.errors_in_95
    return series | {f"{name}_95": quantile * series[f"{name}_se"] for name in QUANTITIES}
