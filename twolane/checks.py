"""Argument checks whose messages name the argument and its range."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float if it lies in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {brief(value)}")
    return float(value) + 0.0  # turns -0.0 into 0.0


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int if it is a whole number in [low, high]."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not low <= value <= high:
        raise ValueError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {brief(value)}"
        )
    return int(value)


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {brief(value)}")
    return value


def densities(value: ArrayLike) -> Floats:
    """Return a scalar or an array of densities as an array of floats in [0, 2]."""
    try:
        density = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"density must be a number from 0 to 2, not {brief(value)}") from None
    outside = ~((density >= 0) & (density <= 2))
    if outside.any():
        raise ValueError(f"density must be a number from 0 to 2, not {density[outside][0]}")
    return density


def brief(value: Any) -> str:
    """Quote a value in a message, cut short if it is long."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 40 else text[:39] + "…"
