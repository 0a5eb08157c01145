"""The CSV that `twolane sweep` and /api/sweep both write."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from twolane.dashboard.settings import Settings
from twolane.simulation.ring import sweep
from twolane.simulation.runs import Progress, Protocol

OVERRIDES = {
    "runs": "independent runs for each row",
    "warmup": "sweeps discarded at the start of a run",
    "sweeps": "sweeps measured in a run",
}
_RATES = ("u10", "u11", "u20", "u21", "delta", "gamma")
MAX_UPDATES = 2_000_000_000
MAX_RUNS = 1000
_SWEEP_OVERHEAD = 30  # each sweep costs this many updates more, which tells on a tiny ring


def protocol_of(settings: Settings, overrides: Mapping[str, Any]) -> Protocol:
    """The effort's protocol, with any of OVERRIDES in place of its own numbers."""
    given = {name: overrides[name] for name in OVERRIDES if overrides.get(name) is not None}
    return replace(settings.protocol, **given)


def bounded_work(protocol: Protocol) -> float:
    """The site updates that a sweep costs. Raises ValueError if that is too much for a server."""
    work = protocol.updates * (1 + _SWEEP_OVERHEAD / protocol.sites)
    if work > MAX_UPDATES or protocol.runs > MAX_RUNS:
        raise ValueError(
            f"this sweep is too large: {protocol.runs:,} runs and the work of {work:,.0f} site "
            f"updates, against limits of {MAX_RUNS:,} and {MAX_UPDATES:,}. "
            "The command `twolane sweep` has no limit"
        )
    return work


def rates(settings: Settings) -> dict[str, Any]:
    """The six parameters, with u21 rounded clear of subtraction's last digit."""
    return {name: round(getattr(settings.model, name), 12) for name in _RATES}


def parameters(settings: Settings, protocol: Protocol) -> dict[str, Any]:
    """Everything needed to make a simulation's numbers again."""
    return rates(settings) | {"update": settings.update} | vars(protocol)


def simulate(
    settings: Settings,
    protocol: Protocol,
    vehicles: Sequence[int] | None = None,
    threads: int | None = 1,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The sweep for these settings, by default at the plotted points."""
    return sweep(
        settings.model,
        **vars(protocol),
        vehicles=settings.vehicle_counts if vehicles is None else vehicles,
        update=settings.update,
        threads=threads,
        progress=progress,
    )


def to_csv(table: pd.DataFrame, settings: Settings, protocol: Protocol) -> str:
    """The table with its parameters in every row, so that files can be joined."""
    return table.assign(**parameters(settings, protocol)).to_csv(index=False, lineterminator="\n")


def heading(settings: Settings) -> str:
    """The first line of `to_csv`, which is known before the work is done."""
    least = replace(settings.protocol, runs=2, warmup=0, sweeps=1)
    return to_csv(simulate(settings, least, vehicles=[1]), settings, least).partition("\n")[0]
