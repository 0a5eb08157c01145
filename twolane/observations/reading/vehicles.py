"""Records of single vehicles, counted into intervals."""

import numpy as np

from twolane.arrays import divide
from twolane.observations.binning import INTERVAL_SECONDS
from twolane.observations.reading.choices import ReadError, ReadLog, listed
from twolane.observations.reading.layout import Layout
from twolane.observations.reading.records import Records

_MOST_MISSED = 6  # vehicles that a silence would have held; by chance, 1 time in 400


def are_single(records: Records, layout: Layout, log: ReadLog) -> bool:
    """Whether each record is a vehicle. Refuses rows that are intervals, but have no flow."""
    if layout.has_flows and not (records.flow == 1).all():
        return False
    time = records.time[records.lane == np.bincount(records.lane).argmax()]
    counts = np.unique(time // INTERVAL_SECONDS, return_counts=True)[1]
    is_even = np.bincount(counts).max() > 0.7 * len(counts)
    steps = np.diff(time)
    is_on_grid = len(steps) > 0 and steps.min() >= 10 and not (steps % steps.min()).any()
    if layout.has_flows or not (is_even or is_on_grid):
        return not (is_even or is_on_grid)
    found = ", ".join(f"the {role} ({listed([log.columns[role]])})" for role in ("time", "lane"))
    raise ReadError(
        f"Found {found} and speeds ({listed([log.columns['speed']])}). Missing: flows. The "
        "rows come at even intervals, so they are not single vehicles. The headings are "
        f"{listed(layout.headings, 12)}.",
        needs="columns",
    )


def count(records: Records, log: ReadLog) -> None:
    """Replace vehicles by each lane's veh/h and harmonic mean speed, in every five minutes."""
    if (records.time % 10).any():  # with coarser times, two vehicles can look alike
        repeats = records.continues("time", "lane", "speed")
        records.leave_out(repeats, "a repeat of another row", log)
    firsts = np.flatnonzero(np.diff(records.time // INTERVAL_SECONDS, prepend=-np.inf))
    starts = records.time[firsts] // INTERVAL_SECONDS
    sizes = np.diff(firsts, append=len(records))
    is_partial = _is_partial(records.time, starts * INTERVAL_SECONDS, firsts, sizes)
    vehicles, lanes = len(records), len(records.lanes)
    cell = np.repeat(np.arange(len(starts), dtype=np.int32) * lanes, sizes) + records.lane
    has_speed = records.speed > 0
    passed, timed, pace = (
        np.bincount(cell, weights, len(starts) * lanes)
        for weights in (
            None,
            has_speed,
            np.divide(1, records.speed, np.zeros(vehicles), where=has_speed),
        )
    )
    records.select(np.repeat(firsts, lanes))
    records.time = np.repeat(starts * INTERVAL_SECONDS, lanes)
    records.lane = np.tile(np.arange(lanes, dtype=np.int16), len(starts))
    records.flow = passed.astype(float) * (3600 / INTERVAL_SECONDS)
    records.speed = np.where(2 * timed > passed, divide(timed, pace), np.nan)
    note = f"{vehicles:,} single vehicles were counted by 5 minutes, with harmonic mean speeds."
    if is_partial.any() and not is_partial.all():
        records.select(np.repeat(~is_partial, lanes))
        note += (
            f" Intervals not used, as the recording starts or stops in them: {is_partial.sum():,}."
        )
    log.notes.append(note)


def _is_partial(
    time: np.ndarray, starts: np.ndarray, firsts: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """The intervals that border on an empty one with a silence too long for their own flow."""
    first, last = time[firsts], time[firsts + sizes - 1]
    is_gap = np.diff(starts, prepend=-np.inf, append=np.inf) > INTERVAL_SECONDS
    steps = np.diff(time)
    resolution = steps[steps > 0].min(initial=INTERVAL_SECONDS)
    silence = np.maximum(
        (first - starts) * is_gap[:-1], (starts + INTERVAL_SECONDS - last - resolution) * is_gap[1:]
    )
    return silence * (sizes - 1) > _MOST_MISSED * (last - first + resolution)
