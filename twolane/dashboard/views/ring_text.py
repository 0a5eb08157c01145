"""The sentences that go with the ring's plots: summaries, caveats and the protocol."""

import numpy as np

from twolane.checks import Floats
from twolane.dashboard.settings import Settings
from twolane.model import Model


def can_freeze(model: Model) -> bool:
    """Whether some starts never move, or never mix, so that no one steady state holds."""
    return model.u10 == 0 or model.u21 == 0


def broken_assumptions(settings: Settings, ring: bool = True) -> list[str]:
    """Why the formulas do not describe what is simulated, if they do not."""
    causes = [] if settings.model.solvable else ["a free u(2,1)"]
    causes += ["parallel update"] if ring and settings.update == "parallel" else []
    if not causes:
        return []
    lead = f"With {' and '.join(causes)} the formulas do not hold."
    if settings.reference_model is None:
        return [f"{lead} There is no reference either, as u(2,0) − u(1,0) is negative."]
    return [f"{lead} Faded, they show the paper's rules."]


def caveats(settings: Settings) -> list[str]:
    """A sentence for each special case that the settings fall into."""
    model = settings.model
    lines = broken_assumptions(settings)
    if model.u20 == 0 and model.u21 == 0:
        lines.append(
            "With u(2,0) = 0 a pair never parts, so all traffic stops. There are then no hops to "
            "share between the lanes."
        )
    elif can_freeze(model):
        rate = "u(1,0)" if model.u10 == 0 else "u(2,1)"
        lines.append(
            f"With {rate} = 0 the ring can freeze, and what it does depends on its start. The "
            "faded formulas average over frozen and moving roads, so the simulation may differ."
        )
    if model.u11 == 0:
        where = "At any density" if model.delta == 0 else "Above that"
        slow = "" if model.delta == 0 else " Just below it, the lanes are slow to settle."
        lines.append(
            f"With u(1,1) = 0 nobody overtakes, and the flow stops at density 1. {where} the start "
            f"decides the lanes, so the lane theories leave a gap.{slow}"
        )
    elif model.u11 < 0.005 * model.u20 or 0 < min(model.u10, model.u21) < 0.05:
        lines.append(
            "A rate this small makes the ring slow to settle. If the points miss the exact curve, "
            "choose a longer simulation under More settings."
        )
    return lines


def protocol(settings: Settings) -> str:
    """How the points were made."""
    p = settings.protocol
    text = (
        f"Each point: {p.runs} runs on {p.sites:,} sites, of {p.sweeps:,} sweeps (one try per "
        f"site) after {p.warmup:,} to settle. A share is left out where it is undefined."
    )
    returns = settings.delta * settings.u10  # per sweep, for a vehicle that is alone
    if 0 < returns * p.warmup < 3:
        text += (
            f" A lone vehicle takes about {1 / returns:,.0f} sweeps to change lane, so in light "
            "traffic the lane ratios have not settled; choose a longer simulation."
        )
    return text


def summary(simulated: dict[str, Floats], x: str, y: str) -> str:
    """A plot in words, from its simulated points."""
    density, flow = simulated["density"], simulated["flow"]
    peak = int(np.argmax(flow))
    at_peak = f"{flow[peak]:.3f}, at density {density[peak]:.2f}"
    if y == "flow":
        return f"Simulated flow is 0 on an empty road and at most {at_peak}."
    if (x, y) == ("flow", "velocity"):
        velocity = f"At the highest flow, {at_peak}, velocity is {simulated[y][peak]:.2f}."
        return velocity if flow[peak] > 0 else "Nothing flows."
    subject = {
        "velocity": "Simulated velocity",
        "flow_ratio": "The driving lane's share of the flow",
        "density_ratio": "The driving lane's share of the vehicles",
    }[y]
    return f"{subject} {_course(density, simulated[y])}."


def _course(density: Floats, values: Floats) -> str:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == 0:
        return "is undefined, as nothing moves"
    stops = sorted({known[0], known[len(known) // 4], known[len(known) // 2], known[-1]})
    return "is " + ", ".join(f"{values[k]:.2f} at density {density[k]:.2f}" for k in stops)
