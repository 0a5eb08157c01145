"""Exact steady-state results (Kanai, section IV A), and what follows from them.

A configuration has the weight λ^(number of full sites), with λ = u11 / u20. That needs the derived
u21 = u20 − u10, so for another u21 all but `ring_lanes` and the calibration raise ValueError.
The flow under parallel update, for the rates of `Model.for_parallel_update`, is not in the paper.
"""

from twolane.theory.exact import (
    calibrated_density,
    flow,
    lattice_density,
    log_partition,
    ring_flow,
    velocity,
)
from twolane.theory.landmarks import capacity, critical_density
from twolane.theory.master_equation import ring_lanes
from twolane.theory.phases import open_road_phase

__all__ = [
    "calibrated_density",
    "capacity",
    "critical_density",
    "flow",
    "lattice_density",
    "log_partition",
    "open_road_phase",
    "ring_flow",
    "ring_lanes",
    "velocity",
]
