"""Records that are split by class of vehicle."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from twolane.arrays import divide
from twolane.observations.reading.choices import ReadLog, listed
from twolane.observations.reading.headings import is_all_classes
from twolane.observations.reading.records import Records


def prefer_totals(records: Records, log: ReadLog) -> None:
    """Where there are rows for all vehicles together, use those alone."""
    present = np.unique(records.vehicle_class)
    totals = [k for k in present if is_all_classes(records.classes[k])]
    if len(present) == 1:
        if not totals:
            only = listed([records.classes[present[0]]])
            log.warnings.append(f"All rows are of the class {only}; a fit needs all vehicles.")
        return
    is_total = np.isin(records.vehicle_class, totals)
    is_blank_alone = not any(records.classes[k] for k in totals)
    if is_blank_alone and is_total.sum() < 0.9 * np.count_nonzero(
        ~records.continues("time", "lane")
    ):
        # A total under any other name is known by being the sum of the rest.
        vehicles = np.bincount(records.vehicle_class, np.where(records.flow > 0, records.flow, 0))
        is_sum = len(present) > 2 and abs(2 * vehicles.max() / vehicles.sum() - 1) < 0.002
        is_total = (records.vehicle_class == vehicles.argmax()) & is_sum
    if is_total.any():
        records.leave_out(~is_total, "one class of vehicle only", log)
        records.vehicle_class[:] = 0


@contextmanager
def added_up(records: Records, log: ReadLog) -> Iterator[None]:
    """After the block, add up the classes. A sum that lost a class in the block is left out."""
    if not (
        records.shares("time", "lane") & ~records.shares("time", "lane", "vehicle_class")
    ).any():
        yield
        return
    group = np.cumsum(~records.continues("time", "lane"), dtype=np.int32) - 1
    has_flow = np.bincount(group[records.flow >= 0], minlength=group[-1] + 1) > 0
    records.flow[has_flow[group] & (np.isnan(records.flow) | (records.flow == -1))] = 0
    keys_before, sizes_before = _groups(records)
    del group, has_flow
    yield
    keys, sizes = _groups(records)
    is_partial = sizes < sizes_before[np.searchsorted(keys_before, keys)]
    why = "another class at that time is unusable"
    records.leave_out(np.repeat(is_partial, sizes), why, log)

    names = [records.classes[k] for k in np.unique(records.vehicle_class)]
    log.notes.append(f"The classes {listed(names)} were added up.")
    starts = np.flatnonzero(~records.continues("time", "lane"))
    # Densities add up, so the speed of the sum is the harmonic mean.
    records.speed[~(records.speed > 0)] = np.nan
    records.speed[records.flow == 0] = np.inf
    density = np.add.reduceat(records.flow / records.speed, starts)
    flow = np.add.reduceat(records.flow, starts)
    records.select(starts)
    records.flow, records.speed = flow, divide(flow, density)


def _groups(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """A rising number for each time and lane, and how many records have it."""
    starts = np.flatnonzero(~records.continues("time", "lane"))
    keys = records.time[starts] * len(records.lanes) + records.lane[starts]
    return keys, np.diff(starts, append=len(records)).astype(np.int32)
