"""Kanai's two-lane traffic model: exact results, approximations and fast simulation."""

from twolane import exact, meanfield, pair
from twolane.model import Model
from twolane.simulation.grid import scan
from twolane.simulation.open_ends import open_road
from twolane.simulation.ring import sweep

__all__ = ["Model", "exact", "meanfield", "open_road", "pair", "scan", "sweep"]
