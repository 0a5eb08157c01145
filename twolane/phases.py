"""The phases of a long open road, from the exact Q(ρ) and the extremal-current principle.

The flow is the least Q between the two end densities when upstream < downstream, and the greatest
when upstream > downstream (Popkov and Schütz).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twolane import checks, exact
from twolane.checks import Floats
from twolane.landmarks import turning_points
from twolane.model import Model


class Phase(NamedTuple):
    """A phase's plain name, and what sets its flow."""

    name: str
    reason: str


FREE = Phase("Free flow", "the entrance sets the flow, and the road takes all that comes")
QUEUE = Phase("Queue", "the exit sets the flow, and its queue fills the road")
CAPACITY = Phase("Capacity", "it carries all that it can, whatever its ends could do")
STANDSTILL = Phase("Standstill", "at these rates nothing can flow")
FIRST_PEAK = Phase("First peak", "it carries all that it can with few pairs")
SHORT_QUEUE = Phase("Single-file queue", "the exit sets the flow, with hardly any overtaking")
VALLEY = Phase("Valley", "it carries the least flow between the two peaks")
DENSE = Phase("Dense flow", "the entrance sets the flow, on a road more than half full")
SECOND_PEAK = Phase("Second peak", "it carries all that it can with many pairs")
# By the bulk density: each slope of Q, then the turning point that ends it.
_ONE_PEAK = (FREE, CAPACITY, QUEUE)
_TWO_PEAKS = (FREE, FIRST_PEAK, SHORT_QUEUE, VALLEY, DENSE, SECOND_PEAK, QUEUE)


class Prediction(NamedTuple):
    """The flow and the bulk density; `phase` indexes `phases`, which are all that the model has."""

    flow: Floats
    density: Floats
    phase: NDArray[np.intp]
    phases: tuple[Phase, ...]


def predict(model: Model, upstream: ArrayLike, downstream: ArrayLike) -> Prediction:
    """The steady state between two densities, which may be arrays."""
    up, down = np.broadcast_arrays(checks.densities(upstream), checks.densities(downstream))
    turns = np.array([point.density for point in turning_points(model)])
    low, high = np.minimum(up, down), np.maximum(up, down)
    candidates = np.array([up, down, *(np.clip(turn, low, high) for turn in turns)])
    flows = exact.flow(model, candidates)
    best = np.argmax(np.where(up > down, flows, -flows).round(12), axis=0)[None]
    bulk, flow = (np.take_along_axis(values, best, axis=0)[0] for values in (candidates, flows))
    phase = np.searchsorted(turns, bulk, "left") + np.searchsorted(turns, bulk, "right")
    phases = {0: (STANDSTILL,), 1: _ONE_PEAK}.get(len(turns), _TWO_PEAKS)
    return Prediction(flow, bulk, np.asarray(phase), phases)
