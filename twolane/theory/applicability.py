"""Which theories apply to a set-up. Everything that draws or refuses a theory asks here."""

import math
from functools import lru_cache
from typing import NamedTuple

from twolane import checks
from twolane.model import PARAMETERS, UPDATES, Model, broken_order
from twolane.road import Road

MASTER_EQUATION_SITES = 8


class Theories(NamedTuple):
    """What holds for a model, an update and a road.

    Attributes
    ----------
    broken
        The assumptions of Kanai's formulas that the set-up breaks, in words.
    reference
        The nearest model that the formulas describe, with u21 derived, if there is one.
    can_freeze
        Whether some starts never move or never mix, so that no one steady state holds.
    steady_flow
        Whether the formulas give the flow that a simulation of this very road settles to.
    master_equation
        Whether the road is a ring that `ring_lanes` can solve.
    parallel_solution
        Whether the exact flow of parallel update holds.
    """

    broken: tuple[str, ...]
    reference: Model | None
    can_freeze: bool
    steady_flow: bool
    master_equation: bool
    parallel_solution: bool

    @property
    def formulas(self) -> bool:
        """Whether the exact flow holds, and with it the lane theories, the waves and the phases."""
        return not self.broken


@lru_cache(maxsize=256)
def theories(model: Model, update: str = "random", road: Road | None = None) -> Theories:
    """The theories for a model under an update. With no `road`, for an endless one."""
    is_kanais = _has_kanais_moves(model)
    assumptions = {
        "other moves than Kanai's": is_kanais,
        "a free u(2,1)": model.solvable,
        "parallel update": update == "random",
        "a closed lane": not (road and road.closed),
        "a ramp": not (road and road.ramp),
    }
    broken = tuple(name for name, holds in assumptions.items() if not holds)
    values = {name: getattr(model, name) for name in PARAMETERS}
    reference = Model(**values) if is_kanais and not broken_order(values) else None
    can_freeze = model.u10 == 0 or model.u21 == 0
    is_plain = road is None or road.is_plain_ring
    is_small_ring = bool(road and is_plain and road.sites <= MASTER_EQUATION_SITES)
    return Theories(
        broken,
        reference,
        can_freeze,
        steady_flow=not broken and not can_freeze and (road is None or road.light is None),
        master_equation=is_small_ring,
        parallel_solution=update == "parallel"
        and is_kanais
        and is_plain
        and _has_parallel_rates(model),
    )


def require_formulas(model: Model) -> None:
    """Refuse anything but a model for which Kanai's formulas hold."""
    if broken := theories(checks.instance("model", model, Model)).broken:
        cause = f"this formula does not hold with {broken[0]}"
        if not model.solvable:
            cause = (
                f"this formula needs u21 = u20 - u10 = {model.u20 - model.u10:g}, but the model "
                f"has a free u21 = {model.u21:g}"
            )
        raise ValueError(f"{cause}; use sweep() or exact.ring_lanes() instead")


def require_exact_flow(model: Model, update: str) -> None:
    """Refuse anything but a model whose flow under this update is known exactly."""
    if checks.choice("update", update, UPDATES) == "random":
        require_formulas(model)
    elif not theories(checks.instance("model", model, Model), update).parallel_solution:
        raise ValueError(
            "under parallel update this formula needs Kanai's moves, with 1 - u20 = (1 - u10)"
            "(1 - u21) and 1/u11 = 1/u10 + 1/u21; use Model.for_parallel_update(), sweep() or "
            "exact.ring_lanes()"
        )


def _has_parallel_rates(model: Model) -> bool:
    u10, u21 = model.u10, model.u21
    u11 = u10 * u21 / (u10 + u21) if u21 else 0
    misses = (u10 + (1 - u10) * u21 - model.u20, u11 - model.u11)
    return max(map(abs, misses)) <= checks.ROUNDING


def _has_kanais_moves(model: Model) -> bool:
    """Whether the model's moves are those from which the formulas were derived."""
    e, d, p, f = (0, 0), (1, 0), (0, 1), (1, 1)
    assumed: dict[
        tuple[object, ...], float
    ] = {  # by the site, the next site, the lane left and the lane entered
        (d, e, 0, 0): model.u10,
        (p, e, 1, 1): model.u10 * (1 - model.delta),
        (p, e, 1, 0): model.u10 * model.delta,
        **{(a, b, a.index(1), b.index(0)): model.u11 for a in (d, p) for b in (d, p)},
        (f, e, 1, 1): model.u20 * model.gamma,
        (f, e, 0, 0): model.u20 * (1 - model.gamma),
        (f, d, 1, 1): model.u21,
        (f, p, 0, 0): model.u21,
    }
    moves = model.rules.moves
    return len(moves) == len(assumed) and all(
        math.isclose(assumed.pop(move[:4], math.nan), move.probability) for move in moves
    )
