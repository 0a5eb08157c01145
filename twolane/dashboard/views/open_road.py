"""The open road's phase diagram, and its simulated flow and profile beside the prediction."""

import numpy as np

from twolane import phases
from twolane.dashboard import figures, sweep_table
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import Settings
from twolane.dashboard.views import ring_text
from twolane.simulation.open_ends import open_road, settling_sweeps
from twolane.simulation.runs import Progress, Protocol

_DENSITIES = np.linspace(0, 2, 101).round(2)
_TINTS = {
    phases.FREE: 1, phases.DENSE: 2, phases.CAPACITY: 3, phases.FIRST_PEAK: 3,
    phases.SECOND_PEAK: 4, phases.VALLEY: 5, phases.SHORT_QUEUE: 6, phases.QUEUE: 7,
    phases.STANDSTILL: 5,
}  # fmt: skip
_EXTREMES = (phases.CAPACITY, phases.FIRST_PEAK, phases.SECOND_PEAK, phases.VALLEY)
_NARROW = 5  # cells from a label's centre to another phase, below which the label shrinks


def _protocol(settings: Settings) -> Protocol:
    return Protocol(settings.length, 8, settling_sweeps(settings.length), 16_000, settings.seed)


def work(settings: Settings) -> int:
    """Site updates needed, counted double as this kernel takes twice as long over each."""
    return 2 * _protocol(settings).updates


def phase_view(settings: Settings) -> Json:
    """The phase diagram, which needs no simulation and so follows a slider at once."""
    x = figures.axis("Upstream density", -0.01, 2.01, showgrid=False, dtick=0.5)
    y = figures.axis("Downstream density", -0.01, 2.01, showgrid=False, dtick=0.5)
    here = figures.chosen_point(settings.upstream, settings.downstream)
    if (model := settings.reference_model) is None:
        summary = "There is no phase diagram, as the exact flow is not known for these rates."
        return {"figures": {"phases": figures.figure([here], x, y, summary)}}
    grid = phases.predict(model, _DENSITIES[None, :], _DENSITIES[:, None])
    count = len(grid.phases)
    heat = {
        "type": "heatmap", "x": _DENSITIES.tolist(), "y": _DENSITIES.tolist(),
        "name": "Phase: " + ", ".join(f"{k} {phase.name}" for k, phase in enumerate(grid.phases)),
        "z": grid.phase.tolist(), "zmin": -0.5, "zmax": count - 0.5, "showscale": False,
        "showlegend": False, "opacity": 1 if settings.model.solvable else 0.45,
        "colorscale": [
            [(k + edge) / count, f"var(--phase-{_TINTS[phase]})"]
            for k, phase in enumerate(grid.phases)
            for edge in (0, 1)
        ],
        "hovertemplate": "upstream %{x}, downstream %{y}<br><i>Click to set</i><extra></extra>",
    }  # fmt: skip
    summary = f"The phases are: {', '.join(phase.name.lower() for phase in grid.phases)}."
    figure = figures.figure([heat, here], x, y, summary, click={"upstream": "x", "downstream": "y"})
    figure["layout"]["annotations"] = [
        _label(phase.name, grid.phase == k)
        for k, phase in enumerate(grid.phases)
        if (grid.phase == k).any()
    ]
    return {"figures": {"phases": figure}, "parameters": _parameters(settings)}


def _label(name: str, region: np.ndarray) -> Json:
    """A name at the point deepest inside a region, which may be bent."""
    inner, depth = np.pad(region, 1), 0
    while (eroded := inner & _all_neighbours(inner)).any():
        inner, depth = eroded, depth + 1
    cells = np.argwhere(inner[1:-1, 1:-1])
    row, column = cells[np.argmin(((cells - cells.mean(axis=0)) ** 2).sum(axis=1))]
    return {
        "text": name.replace(" ", "<br>") if depth < 2 * _NARROW else name,
        "x": _DENSITIES[column], "y": _DENSITIES[row], "showarrow": False,
        "font": {"size": 11 if depth < _NARROW else 14},
    }  # fmt: skip


def _all_neighbours(cells: np.ndarray) -> np.ndarray:
    shifted = [np.roll(cells, step, axis) for axis in (0, 1) for step in (-1, 1)]
    return np.asarray(np.all(shifted, axis=0))


def view(settings: Settings, progress: Progress) -> Json:
    """The simulated profile and flow, with what the exact Q(ρ) predicts for a long road."""
    protocol, up, down = _protocol(settings), settings.upstream, settings.downstream
    road = open_road(
        settings.model, **vars(protocol), upstream=up, downstream=down, threads=1, progress=progress
    )
    sites, total = np.arange(settings.length), road.driving_profile + road.passing_profile
    traces = [
        figures.curve("simulated", "Both lanes, simulated", sites, total),
        figures.curve("driving", "Driving lane, simulated", sites, road.driving_profile),
        figures.curve("passing", "Passing lane, simulated", sites, road.passing_profile),
    ]
    caveats = ring_text.broken_assumptions(settings, ring=False)
    if settings.update == "parallel":
        caveats.append("The open road updates one site at a time; parallel update is for the ring.")
    if ring_text.can_freeze(settings.model):
        caveats.append("With a rate of 0 the road can freeze, and may then miss the prediction.")
    margin = protocol.errors_in_95 * road.flow_se
    texts: Json = {
        "open-phase": "No prediction", "open-reason": "", "open-predicted": "–",
        "open-simulated": f"{road.flow:.4f} ± {margin:.4f}", "open-caveats": caveats,
    }  # fmt: skip
    if (model := settings.reference_model) is not None:
        predicted, faded = phases.predict(model, up, down), not settings.model.solvable
        phase, note = predicted.phases[int(predicted.phase)], " (reference only)" * faded
        name = f"Exact, middle of a long road{note}"
        traces.insert(
            0, figures.curve("exact", name, sites[[0, -1]], [predicted.density] * 2, faded)
        )
        texts["open-phase"] = phase.name + note
        texts["open-reason"] = f"Once the road has settled, {phase.reason}."
        if phase in _EXTREMES:
            texts["open-reason"] += " A road this short differs slightly from a long one."
        texts["open-predicted"] = f"{float(predicted.flow):.4f}{note}"
        if abs(total[len(total) // 2] - predicted.density) > 0.15 and not caveats:
            caveats.append(
                "Near the edge of a phase the tail of a queue wanders over the whole road, so the "
                "mean profile slopes instead of settling at the predicted density."
            )
    summary = (
        f"Simulated density is {total[0]:.2f} at the entrance, {total[len(total) // 2]:.2f} in "
        f"the middle and {total[-1]:.2f} at the exit."
    )
    x = figures.axis("Site, from entrance to exit", 0, settings.length - 1)
    profile = figures.figure(traces, x, figures.axis("Density (vehicles/site)", 0, 2.04), summary)
    return {"figures": {"profile": profile}, "texts": texts, "parameters": _parameters(settings)}


def _parameters(settings: Settings) -> Json:
    ends = {"upstream": settings.upstream, "downstream": settings.downstream, "update": "random"}
    return sweep_table.parameters(settings, _protocol(settings)) | ends
