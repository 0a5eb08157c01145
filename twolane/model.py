"""The model's parameters and its one table of moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from twolane import checks

# A site's state is its index here: bit 0 is the driving lane, bit 1 the passing lane.
STATES = "edpf"
DRIVING, PASSING = 0, 1
PARAMETERS = ("u10", "u11", "u20", "delta", "gamma")


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """Kanai's two-lane model. Every parameter is a probability; the defaults are the paper's.

    u10: a lone vehicle hops to an empty site.
    u11: a lone vehicle draws level with a lone vehicle ahead.
    u20: one of a side-by-side pair hops to an empty site.
    delta: a free hop from the passing lane ends on the driving lane.
    gamma: the passing vehicle is the one that leaves a pair.
    u21: one of a pair draws level with a lone vehicle ahead. Left out, it is u20 − u10, the
        value for which the exact formulas hold.
    """

    u10: float
    u11: float
    u20: float
    delta: float
    gamma: float
    # Kept apart from `u21`, so that `dataclasses.replace` derives a derived value afresh.
    _free_u21: float | None

    def __init__(
        self,
        u10: float = 0.6,
        u11: float = 0.7,
        u20: float = 1.0,
        delta: float = 0.02,
        gamma: float = 0.75,
        u21: float | None = None,
        *,
        _free_u21: float | None = None,
    ) -> None:
        for name, value in zip(PARAMETERS, (u10, u11, u20, delta, gamma), strict=True):
            object.__setattr__(self, name, checks.number(name, value, 0, 1))
        free = _free_u21 if u21 is None else u21
        if free is not None:
            free = checks.number("u21", free, 0, 1)
        elif self.u10 > self.u20:
            raise ValueError(
                f"u10 must be a number from 0 to u20 = {self.u20:g}, not {self.u10:g}, "
                "or u21 = u20 - u10 would be negative"
            )
        object.__setattr__(self, "_free_u21", free)

    @property
    def u21(self) -> float:
        """The value given, or else u20 − u10."""
        return self.u20 - self.u10 if self._free_u21 is None else self._free_u21

    @property
    def solvable(self) -> bool:
        """Whether u21 = u20 − u10, the condition for the exact steady state."""
        return math.isclose(self.u21, self.u20 - self.u10, rel_tol=0, abs_tol=1e-12)

    def __repr__(self) -> str:
        names = PARAMETERS if self._free_u21 is None else (*PARAMETERS, "u21")
        return f"Model({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def require_solvable(model: Model) -> None:
    """Refuse a model for which the product-measure formulas do not hold."""
    if not model.solvable:
        raise ValueError(
            f"this formula needs u21 = u20 - u10 = {model.u20 - model.u10:g}, but the model has "
            f"a free u21 = {model.u21:g}; use sweep() or exact.ring_lanes() instead"
        )


class Move(NamedTuple):
    """One vehicle's hop: the states of a site and the next, before and after."""

    before: str
    after: str
    formula: str
    probability: Callable[[Model], float]
    meaning: str

    @property
    def leaves(self) -> int:
        """The lane that the vehicle leaves."""
        return self._changed_lane(0)

    @property
    def enters(self) -> int:
        """The lane that the vehicle enters."""
        return self._changed_lane(1)

    def _changed_lane(self, site: int) -> int:
        return (STATES.index(self.before[site]) ^ STATES.index(self.after[site])) >> 1


MOVES = (
    Move("de", "ed", "u(1,0)", lambda m: m.u10, "Free hop on the driving lane"),
    Move(
        "pe", "ep", "(1−δ) u(1,0)", lambda m: (1 - m.delta) * m.u10, "Free hop on the passing lane"
    ),
    Move("pe", "ed", "δ u(1,0)", lambda m: m.delta * m.u10, "Return to the driving lane"),
    Move("dd", "ef", "u(1,1)", lambda m: m.u11, "Pull out to overtake"),
    Move("dp", "ef", "u(1,1)", lambda m: m.u11, "Draw level on the driving lane"),
    Move("pd", "ef", "u(1,1)", lambda m: m.u11, "Draw level on the passing lane"),
    Move("pp", "ef", "u(1,1)", lambda m: m.u11, "Draw level, changing to the driving lane"),
    Move("fe", "dp", "γ u(2,0)", lambda m: m.gamma * m.u20, "The passing vehicle goes first"),
    Move("fe", "pd", "(1−γ) u(2,0)", lambda m: (1 - m.gamma) * m.u20,
         "The driving vehicle goes first"),
    Move("fd", "df", "u(2,1)", lambda m: m.u21, "The passing vehicle moves up"),
    Move("fp", "pf", "u(2,1)", lambda m: m.u21, "The driving vehicle moves up"),
)  # fmt: skip
