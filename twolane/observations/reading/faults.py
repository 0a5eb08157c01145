"""Detectors that are dead, stuck or miscalibrated, known by comparing a lane with the others."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.observations.reading.choices import ReadError, ReadLog, listed
from twolane.observations.reading.road import Road

Mask = NDArray[np.bool_]
_BUSY_FLOW = 600  # veh/h in one lane, at which some vehicles use the other


def leave_out_faults(road: Road, log: ReadLog) -> None:
    """Drop the times at which a detector looks faulty. Refuses the road if that is most of them."""
    for lane, name in enumerate(road.lanes):
        for symptom, is_faulty in _SYMPTOMS.items():
            faulty = is_faulty(road, lane)
            if faulty.mean() > 0.5:
                raise ReadError(
                    f"The detector of lane {listed([name])} looks faulty: it {symptom}, in "
                    f"{faulty.sum():,} of {len(faulty):,} intervals."
                )
            road.leave_out(faulty, f"the detector of lane {listed([name])} {symptom}", log)
    busy = road.flow[road.flow.sum(axis=1) > len(road.lanes) * _BUSY_FLOW].sum(axis=0)
    if busy.min() < 0.05 * busy.sum():
        log.warnings.append(
            f"The detector of lane {listed([road.lanes[busy.argmin()]])} may be faulty: in busy "
            f"traffic it counts only {busy.min() / busy.sum():.1%} of the vehicles."
        )


def _is_silent(road: Road, lane: int) -> Mask:
    other_is_busy = _others(road.flow, lane).min(axis=1) > _BUSY_FLOW
    return _runs(road.flow[:, lane] == 0, other_is_busy, max(3, 900 / road.interval))


def _is_stuck(road: Road, lane: int) -> Mask:
    repeats = np.zeros(road.flow.shape, bool)
    repeats[1:] = (road.flow[1:] == road.flow[:-1]) & (road.speed[1:] == road.speed[:-1])
    own = repeats[:, lane] & (road.flow[:, lane] > 0)
    return _runs(own, own, max(12, 3600 / road.interval)) & _runs(
        own, np.asarray(~_others(repeats, lane).all(axis=1)), 6
    )


def _is_crawling(road: Road, lane: int) -> Mask:
    all_move = (road.flow > 0).all(axis=1)
    crawls = all_move & (3 * road.speed[:, lane] < _others(road.speed, lane).min(axis=1))
    return _runs(crawls | ~all_move, crawls, max(3, 1800 / road.interval))


def _others(by_lane: NDArray[Any], lane: int) -> NDArray[Any]:
    return np.delete(by_lane, lane, axis=1)


def _runs(holds: Mask, counts: Mask, fewest: float) -> Mask:
    """The unbroken runs in which `holds`, and in which at least `fewest` times count."""
    run = np.cumsum(np.diff(holds, prepend=False) & holds, dtype=np.int32) * holds
    return holds & (np.bincount(run[counts], minlength=run.max() + 1) >= fewest)[run]


_SYMPTOMS = {
    "counts nothing while the other lane is busy": _is_silent,
    "repeats one flow and speed for an hour or more": _is_stuck,
    "gives under a third of the other lane's speed": _is_crawling,
}
