"""The pair theory for the lanes: an approximation that is not in the paper.

It lets a lone vehicle's lane depend on the vehicles around it; docs/lane-theory.md derives it. For
another u21 than the derived one, its functions raise ValueError.
"""

from twolane.theory.landmarks import inversion_density
from twolane.theory.pair import density_ratio, flow_ratio

__all__ = ["density_ratio", "flow_ratio", "inversion_density"]
