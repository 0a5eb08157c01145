"""From a site's records to a flow and a speed for every lane at each time, in veh/h and km/h."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolane.arrays import divide
from twolane.checks import Floats
from twolane.observations.reading import classes, units, vehicles
from twolane.observations.reading.choices import Choices, ReadError, ReadLog, listed
from twolane.observations.reading.layout import Layout
from twolane.observations.reading.numerals import UNREADABLE
from twolane.observations.reading.records import Records, commonest

_MAX_SPEED = 250  # km/h
_MOST_CLASHES = 0.1  # of the rows


@dataclass
class Road:
    """Arrays with a row for each time. All but `time` have a column for each lane.

    `likely_speed_factor` is what the speeds are too low by, if their unit is in doubt.
    """

    time: Floats
    row: NDArray[np.int32]
    flow: Floats
    speed: Floats
    lanes: list[str]
    interval: float  # seconds
    likely_speed_factor: float = 1

    @property
    def density(self) -> Floats:
        """Each lane's, in veh/km."""
        return np.divide(self.flow, self.speed, out=np.zeros_like(self.flow), where=self.flow > 0)

    @property
    def mean_speed(self) -> Floats:
        """Over all lanes, and NaN where nothing passed."""
        return divide(self.flow.sum(axis=1), self.density.sum(axis=1))

    @property
    def free_speed(self) -> float:
        """The speed of freely flowing traffic: one that a tenth of the times exceed."""
        speeds = self.mean_speed[self.flow.any(axis=1)]
        return float(np.quantile(speeds, 0.9)) if len(speeds) else np.nan

    def leave_out(self, unusable: NDArray[np.bool_], why: str, log: ReadLog) -> None:
        """Drop some times and say so."""
        log.leave_out(self.row[unusable].ravel(), self.row.size, why)
        for name in ("time", "row", "flow", "speed") if unusable.any() else ():
            setattr(self, name, getattr(self, name)[~unusable])


def side_by_side(records: Records, layout: Layout, choices: Choices, log: ReadLog) -> Road:
    """The records that can be trusted, at the times for which every lane has one."""
    if records.time[0] == records.time[-1]:
        message = "Every row has the same time. Is the time of day in another column?"
        raise ReadError(message, needs="columns")
    if vehicles.are_single(records, layout, log):
        _leave_out_flagged(records, log)
        vehicles.count(records, log)
        interval = float(vehicles.INTERVAL_SECONDS)
        _check_speeds_given(records)
    else:
        np.round(records.time, out=records.time)
        steps = np.diff(records.time)
        interval = records.interval or commonest(steps[steps > 0] if steps.any() else np.ones(1))
        del steps
        _clean_intervals(records, log)
        flows = layout.measures("flow")
        records.flow *= units.flow_factor(flows, records.flow, interval, choices.flow_unit, log)
    stalled = (records.flow > 0) & ~(records.speed > 0)
    records.leave_out(stalled, "vehicles passed, but no speed given", log)
    speeds = layout.measures("speed")
    kmh = units.speed_factor(speeds, layout.mentions_mph, choices.speed_unit, log)
    records.speed *= kmh or 1
    is_possible = (records.speed >= 0.5) & (records.speed <= _MAX_SPEED)
    impossible = (records.flow > units.MAX_LANE_FLOW) | ((records.flow > 0) & ~is_possible)
    records.leave_out(impossible, "an impossible flow or speed", log, most=0.2)
    lanes = len(records.lanes)
    why = f"no usable row for {'the other' if lanes == 2 else 'another'} lane"
    records.leave_out(~_has_every_lane(records), why, log)

    row, flow, speed = (
        getattr(records, name).reshape(-1, lanes) for name in ("row", "flow", "speed")
    )
    road = Road(records.time[::lanes].copy(), row, flow, speed, records.lanes, interval)
    if kmh is None:
        road.likely_speed_factor = units.doubt_kmh(road.free_speed, speeds, log)
    return road


def _has_every_lane(records: Records) -> NDArray[np.bool_]:
    """Which records are at a time that has as many as there are lanes."""
    last, has_all = len(records.lanes) - 1, np.zeros(len(records), bool)
    begins_all = records.time[last:] == records.time[:-last]
    for lane in range(last + 1):
        has_all[lane : lane + len(begins_all)] |= begins_all
    return has_all


def _clean_intervals(records: Records, log: ReadLog) -> None:
    """Leave one record with a flow for each time and lane."""
    classes.prefer_totals(records, log)
    key = ("time", "lane", "vehicle_class")
    records.leave_out(records.continues(*key, "flow", "speed"), "a repeat of another row", log)
    clash = records.shares(*key)
    if clash.any() and np.ptp(records.time[clash]) < 3600 < np.ptp(records.time):
        why, most = "as when clocks go back", 1.0
    else:
        why, most = "as if sites had no site column", _MOST_CLASHES
    with classes.added_up(records, log):
        clash = records.shares(*key)
        records.leave_out(clash, f"two values for one time and lane, {why}", log, most)
        _leave_out_flagged(records, log)
        is_text = (records.flow == UNREADABLE) | (
            (records.speed == UNREADABLE) & (records.flow != 0)
        )
        records.leave_out(is_text, "a flow or speed that is not a number", log, most=0.2)
        records.leave_out(~(records.flow >= 0), "no flow given", log)
    _check_speeds_given(records)


def _leave_out_flagged(records: Records, log: ReadLog) -> None:
    for code, reason in enumerate(records.flag_reasons[1:], start=1):
        records.leave_out(records.flag == code, reason, log)


def _check_speeds_given(records: Records) -> None:
    for lane, name in enumerate(records.lanes):
        passed = (records.lane == lane) & (records.flow > 0)
        lacking = np.count_nonzero(passed & ~(records.speed > 0))
        if lacking > passed.sum() / 2:
            raise ReadError(
                f"Lane {listed([name])} has no speeds in {lacking:,} of the {passed.sum():,} "
                "intervals in which vehicles passed, and a density needs a flow and a speed."
            )
