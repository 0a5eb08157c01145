"""Argument checks whose messages name the argument and its range."""

import math
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Kind = TypeVar("Kind")

ROUNDING = 1e-12  # the relative error that is forgiven in a computed argument, such as 0.1 * 3


def number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float if it lies in [low, high], or misses by a rounding error."""
    slack = ROUNDING * max(abs(low), abs(high))
    if not _is_real(value) or not low - slack <= value <= high + slack:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {brief(value)}")
    return float(min(max(value, low), high)) + 0.0  # turns -0.0 into 0.0


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int if it is a whole number in [low, high], but for a rounding error."""
    nearest = None
    if _is_real(value) and isinstance(value, Integral):
        nearest = int(value)
    elif _is_real(value) and math.isfinite(value):
        slack = min(ROUNDING * max(abs(value), 1000), 1e-3)
        nearest = round(value) if abs(value - round(value)) <= slack else None
    if nearest is None or not low <= nearest <= high:
        raise ValueError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {brief(value)}"
        )
    return nearest


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def instance(name: str, value: Any, kind: type[Kind]) -> Kind:
    """Return `value` if it is of this class."""
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise ValueError(f"{name} must be {article} {kind.__name__}, not {brief(value)}")
    return value


def sequence(name: str, value: Any, example: str) -> list[Any]:
    """Return the items of anything that has some, but for text."""
    if isinstance(value, str | bytes) or not np.iterable(value):
        raise ValueError(f"{name} must be a sequence, such as {example}, not {brief(value)}")
    return list(value)


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {brief(value)}")
    return value


def densities(value: ArrayLike, name: str = "density", lanes: int = 2) -> Floats:
    """Return a scalar or an array of densities as an array of floats in [0, lanes]."""
    refusal = f"{name} must be a number from 0 to {lanes}, not"
    try:
        density = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{refusal} {brief(value)}") from None
    if ((density >= 0) & (density <= lanes)).all():
        return density
    outside = ~(np.abs(density - lanes / 2) <= lanes * (0.5 + ROUNDING))
    if outside.any():
        raise ValueError(f"{refusal} {brief(density[outside][0] if density.ndim else value)}")
    return np.asarray(density.clip(0, lanes))


def brief(value: Any) -> str:
    """Quote a value in a message, cut short if it is long."""
    text = repr(value.item() if isinstance(value, np.generic) else value).replace("\n", " ")
    return text if len(text) <= 40 else text[:39] + "…"
