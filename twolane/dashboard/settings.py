"""Every setting, declared once. Its control, URL parameter and validation are built from this."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from twolane.model import PARAMETERS, Model
from twolane.simulation.runs import Protocol

SYMBOLS = {
    "u10": "u(1,0)", "u11": "u(1,1)", "u20": "u(2,0)", "u21": "u(2,1)", "delta": "δ", "gamma": "γ",
}  # fmt: skip
MAX_SITES = 1000
MAX_PINS = 3
# What decides a ring's curves, and so what a pin remembers.
PINNED = (*PARAMETERS, "u21", "update", "sites")
# Always written to a link. The rest are written when they differ from their defaults, so those
# defaults are part of the link format and cannot change.
ALWAYS_IN_LINK = (*PARAMETERS, "sites", "vehicles", "seed")


class Effort(NamedTuple):
    """A simulation protocol; `sweeps` is None for as many as the ring has sites."""

    label: str
    runs: int
    warmup: int
    sweeps: int | None


EFFORTS = {
    "quick": Effort("Quick", 16, 500, 1500),
    "careful": Effort("Careful", 32, 1000, 10_000),
    "thorough": Effort("Thorough", 64, 5000, 25_000),
    "paper": Effort("As in the paper", 9, 500, None),
}


@dataclass(frozen=True)
class Spec:
    """A setting's label, help and range. A default of None makes it optional."""

    kind: str  # number, whole, choice or pins
    label: str
    help: str
    low: float = 0
    high: float = 0
    step: float = 1
    options: dict[str, str] = field(default_factory=dict)


def _number(
    default: float | None, label: str, help: str, low: float = 0, high: float = 1,
    step: float = 0.01,
) -> Any:  # fmt: skip
    return field(default=default, metadata={"spec": Spec("number", label, help, low, high, step)})


def _whole(default: int | None, label: str, help: str, low: int, high: int) -> Any:
    return field(default=default, metadata={"spec": Spec("whole", label, help, low, high)})


def _choice(label: str, help: str, options: dict[str, str], default: str | None = None) -> Any:
    spec = Spec("choice", label, help, options=options)
    return field(default=default or next(iter(options)), metadata={"spec": spec})


_PAPER = Model()
_AXES = {name: SYMBOLS[name] for name in PARAMETERS}


@dataclass(frozen=True)
class Settings:
    """One valid state of the page. Make one from outside input with `links.parse`."""

    u10: float = _number(_PAPER.u10, "Free hop", "Chance that a lone vehicle hops to an empty site")
    u11: float = _number(
        _PAPER.u11, "Draw level", "Chance that a lone vehicle draws level with the one ahead"
    )
    u20: float = _number(
        _PAPER.u20, "Pull ahead", "Chance that one of a side-by-side pair hops to an empty site"
    )
    u21: float | None = _number(
        None, "Move up", "Chance that one of a pair draws level with a lone vehicle ahead"
    )
    delta: float = _number(
        _PAPER.delta, "Return to driving lane",
        "Share of free hops on the passing lane that end on the driving lane", step=0.005,
    )  # fmt: skip
    gamma: float = _number(
        _PAPER.gamma, "Passing lane first", "Chance that the passing vehicle is first out of a pair"
    )
    update: str = _choice(
        "Update",
        "One random site at a time, or every site at once",
        {"random": "One site at a time", "parallel": "Parallel"},
    )
    sites: int = _whole(100, "Ring size", "Sites on the ring", 2, MAX_SITES)
    vehicles: int = _whole(50, "Vehicles", "Vehicles on the live ring", 0, 2 * MAX_SITES)
    seed: int = _whole(1, "Seed", "The same seed gives the same numbers", 0, 2**32 - 1)
    effort: str = _choice(
        "Effort",
        "How long each plotted point is simulated",
        {name: effort.label for name, effort in EFFORTS.items()},
    )
    axis: str = _choice(
        "Density",
        "Vehicles per site, or the paper's calibrated real-world density",
        {"lattice": "Lattice", "calibrated": "Calibrated"},
    )
    against: str = _choice(
        "Against",
        "What the flow ratio is plotted against",
        {"density": "by density", "flow": "by flow"},
    )
    speed: float = _number(
        3, "Playback", "Speed of the animation, in sweeps per second", 0.5, 60, 0.5
    )
    start: str = _choice(
        "Start from",
        "The road after a restart",
        {"random": "a random road", "even": "an even road", "queue": "a standing queue"},
    )
    light: int | None = _whole(None, "Red light", "The site that none may leave", 0, MAX_SITES - 1)
    lanes: str = _choice(
        "Lanes",
        "The lanes that the space–time diagram shows",
        {"both": "both lanes", "driving": "driving lane", "passing": "passing lane"},
    )
    pin: tuple["Settings", ...] = field(
        default=(), metadata={"spec": Spec("pins", "Pinned", "Curves kept for comparison")}
    )
    map: str = _choice(
        "Colour by",
        "What the parameter map shows",
        {"capacity": "Capacity", "critical": "Critical density", "inversion": "Inversion density"},
    )
    map_x: str = _choice("Across", "The parameter across the map", _AXES, "u10")
    map_y: str = _choice("Up", "The parameter up the map", _AXES, "u11")
    upstream: float = _number(0.6, "Upstream density", "Traffic waiting at the entrance", 0, 2)
    downstream: float = _number(1.2, "Downstream density", "Traffic beyond the exit", 0, 2)
    length: int = _whole(150, "Road length", "Sites on the open road", 10, 600)
    jam_density: float = _number(
        200, "Jam density, veh/km", "The density of a full road", 60, 500, 1
    )
    sweep_seconds: float = _number(0.3, "Seconds per sweep", "The time scale", 0.01, 1.5, 0.005)
    embed: int = _whole(0, "Embed", "1 gives the compact view for an iframe", 0, 1)

    @property
    def model(self) -> Model:
        """The model that is simulated."""
        return Model(self.u10, self.u11, self.u20, self.delta, self.gamma, self.u21)

    @property
    def reference_model(self) -> Model | None:
        """The model with u21 derived, which the formulas describe, if there is one."""
        return replace(self, u21=None).model if self.u10 <= self.u20 else None

    @property
    def solvable(self) -> bool:
        """Whether the formulas describe the ring that is simulated."""
        return self.model.solvable and self.update == "random"

    @property
    def protocol(self) -> Protocol:
        """How the ring is simulated for the plots."""
        _, runs, warmup, sweeps = EFFORTS[self.effort]
        return Protocol(self.sites, runs, warmup, sweeps or self.sites, self.seed)

    @property
    def vehicle_counts(self) -> list[int]:
        """The plotted points: every 0.05 in density, which the paper takes up to 1.8."""
        steps = 36 if self.effort == "paper" else 40
        return sorted({round(step * self.sites / 20) for step in range(steps + 1)})


SPECS: dict[str, Spec] = {f.name: f.metadata["spec"] for f in fields(Settings)}
DEFAULTS = Settings()
