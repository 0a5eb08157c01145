"""The paper's mean-field approximation for the lanes (Kanai, section IV B).

It treats the lanes of different sites as independent, which is poor at low density. For another
u21 than the derived one, its functions raise ValueError.
"""

from twolane.theory.meanfield import density_ratio, flow_ratio, site_probabilities

__all__ = ["density_ratio", "flow_ratio", "site_probabilities"]
