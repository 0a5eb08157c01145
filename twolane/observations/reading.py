"""From a detector file to one site's observations, with an account of every assumption."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twolane.observations import containers, units
from twolane.observations.binning import Totals, total_by_block
from twolane.observations.choices import Account, Choices, ReadError, fold, listed
from twolane.observations.headings import Layout, too_many_lanes
from twolane.observations.numerals import UNREADABLE
from twolane.observations.records import read_records

_MAX_SPEED = 250  # km/h
_MAX_SITES = 500
_MOST_CLASHES = 0.1  # of the rows; the hour repeated when clocks go back stays under it
_DRIVING = re.compile(r"(?<![a-z])(driving|slow|nearside|travel|cruising)", re.IGNORECASE)
_PASSING = re.compile(r"(?<![a-z])(passing|fast|offside|overtak)", re.IGNORECASE)
_NO_LANE = re.compile(r"all ?lanes.*|all|total|both|.*shoulder|emergency ?lane", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Observations:
    """One site's traffic, and how the file was read."""

    site: str
    driving_lane: str
    _totals: Totals
    _account: Account

    @property
    def bins(self) -> pd.DataFrame:
        """Means by density: intervals, density, flow, speed, flow_ratio and density_ratio."""
        return pd.DataFrame(self._totals.means()._asdict())

    @property
    def notes(self) -> list[str]:
        """What was assumed and what was left out, in words."""
        account = self._account
        assumed = [
            f"{a.label}: {a.options.get(a.value or '', a.value)} ({a.reason})"
            for a in account.assumptions
        ]
        return assumed + [f"Left out: {line}" for line in account.left_out] + account.notes


def read(
    source: str | os.PathLike[str] | bytes,
    *,
    site: str | None = None,
    driving_lane: str | None = None,
    flow_unit: str | None = None,
    speed_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Observations:
    """Read a CSV, TSV or xlsx file, given as a path or as its bytes; see docs/data.md.

    The keywords overrule what would be assumed. Raises ReadError, a ValueError, with the cause.
    """
    choices = Choices(
        sheet, site, driving_lane, flow_unit, speed_unit, date_order, decimal, dict(columns or {})
    )
    if not isinstance(source, bytes):
        with Path(source).open("rb") as file:
            source = file.read(containers.MAX_BYTES + 1)
    site, driving_lane, totals = read_totals(source, choices, account := Account())
    return Observations(site, driving_lane, totals, account)


def read_totals(
    content: bytes, choices: Choices, account: Account, first_site: bool = False
) -> tuple[str, str, Totals]:
    """The site, its driving lane and its totals. `account` is filled even if the file is refused.

    Of several sites, `first_site` takes the first instead of asking.
    """
    records, layout = read_records(content, choices, account)
    records = _leave_out(records, records.time.isna(), "no readable time", account, most=0.2)
    records = _leave_out(records, records.one_class, "one class of vehicle only", account)
    no_lane = [name for name in records.lane.cat.categories if _NO_LANE.fullmatch(name) or not name]
    records = _leave_out(records, records.lane.isin(no_lane), "not one traffic lane", account)
    site = _choose_site(records, choices.site, first_site, account)
    records = records[records.site == site]
    _check_lanes(records)
    records = _usable(records, layout, choices, account)
    driving_lane = _choose_driving_lane(records, choices.driving_lane, account)
    records = records.assign(
        is_driving=records.lane == driving_lane,
        density=(records.flow / records.speed).where(records.flow > 0, 0),
    )
    return site, driving_lane, total_by_block(records)


def _leave_out(
    records: pd.DataFrame, unusable: Any, why: str, account: Account, most: float = 1
) -> pd.DataFrame:
    """Drop some records and say so; refuse the file if more than the share `most` would go."""
    rows = records.row[unusable]
    if len(rows) == 0:
        return records
    count = rows.nunique()
    line = f"{count:,} row{'s' * (count > 1)}: {why} (first: row {rows.min():,})"
    if len(rows) == len(records) or len(rows) > max(most * len(records), 5):
        reasons = "; ".join([*account.left_out, line])
        raise ReadError(f"Too little of the file is usable. {reasons}.")
    account.left_out.append(line)
    return records[~unusable]


def _choose_site(records: pd.DataFrame, chosen: str | None, first: bool, account: Account) -> str:
    lanes = records.groupby("site", observed=True).lane.nunique()
    sites = sorted(map(str, lanes.index), key=fold)
    if len(sites) > _MAX_SITES:
        raise ReadError(f"The file has {len(sites):,} sites; the limit is {_MAX_SITES}.")
    if chosen is not None:
        site = {fold(name): name for name in sites}.get(fold(chosen))
        if site is None:
            known = f"The sites are {listed(sites)}." if sites != [""] else "The file names none."
            raise account.ask("site", f"There is no site {listed([chosen])}. {known}", sites)
        reason = "your choice"
    else:
        two_lane = [name for name in sites if lanes[name] == 2]
        if len(sites) > 1 and two_lane and not first:
            message = f"The file has {len(sites)} sites, which are never pooled: {listed(sites)}."
            raise account.ask("site", message, sites)
        site = (two_lane or sites)[0]
        reason = f"the first of {len(sites)}" if len(sites) > 1 else "the only one"
    if sites != [""]:
        account.assume("site", site, reason, sites)
    return site


def _check_lanes(records: pd.DataFrame) -> None:
    lanes = sorted(map(str, records.lane.unique()))
    count = int(np.fmax(len(lanes), records.lane_count.max()))
    if count > 2:
        raise too_many_lanes(count, lanes)
    if len(lanes) < 2:
        raise ReadError(f"The data cover one lane ({listed(lanes)}), and the model needs both.")


def _usable(
    records: pd.DataFrame, layout: Layout, choices: Choices, account: Account
) -> pd.DataFrame:
    """The records that can be trusted, in veh/h and km/h, each with its other lane."""
    steps = pd.Series(np.diff(np.unique(records.time)))
    if steps.empty:
        raise ReadError("Every row has the same time. Is the time of day in another column?")
    repeated = records.duplicated(["time", "lane", "flow", "speed"])
    records = _leave_out(records, repeated, "a repeat of another row", account)
    clash = records.duplicated(["time", "lane"], keep=False)
    why = "one time and lane with different values, as if several sites had no site column"
    records = _leave_out(records, clash, why, account, most=_MOST_CLASHES)
    records = _leave_out(records, records.faulty, "marked as a detector error", account)
    text = (records.flow == UNREADABLE) | ((records.speed == UNREADABLE) & (records.flow != 0))
    records = _leave_out(records, text, "a flow or speed that is not a number", account, most=0.2)
    records = _leave_out(records, ~(records.flow >= 0), "no flow given", account)
    stalled = (records.flow > 0) & ~(records.speed > 0)
    records = _leave_out(records, stalled, "vehicles passed, but no speed given", account)

    flows, speeds = ([layout.headings[pair[k]] for pair in layout.lanes.values()] for k in (0, 1))
    seconds = float(steps.mode().iloc[0])
    per_hour = units.flow_factor(flows, records.flow, seconds, choices.flow_unit, account)
    kmh = units.speed_factor(speeds, choices.speed_unit, account)
    records = records.assign(flow=records.flow * per_hour, speed=records.speed * kmh)
    impossible = (records.flow > units.MAX_LANE_FLOW) | (
        (records.flow > 0) & ~records.speed.between(0.5, _MAX_SPEED)
    )
    records = _leave_out(records, impossible, "an impossible flow or speed", account, most=0.2)
    alone = ~records.duplicated("time", keep=False)
    return _leave_out(records, alone, "no usable row for the other lane", account)


def _choose_driving_lane(records: pd.DataFrame, chosen: str | None, account: Account) -> str:
    lanes = sorted(map(str, records.lane.unique()), key=fold)
    named = {lane for lane in lanes if _DRIVING.search(lane)}
    named |= {lanes[1 - k] for k, lane in enumerate(lanes) if _PASSING.search(lane)}
    moving = records[records.flow > 0]
    speeds = (moving.flow * moving.speed).groupby(moving.lane, observed=True).sum()
    speeds /= moving.flow.groupby(moving.lane, observed=True).sum()
    if chosen is not None:
        matches = [lane for lane in lanes if _lane_key(lane) == _lane_key(chosen)]
        if len(matches) != 1:
            message = f"There is no lane {listed([chosen])}. The lanes are {listed(lanes)}."
            raise account.ask("driving_lane", message, lanes)
        lane, reason = matches[0], "your choice"
    elif len(named) == 1:
        lane, reason = named.pop(), "from its name"
    elif len(speeds) == 2 and speeds.max() - speeds.min() >= 0.5:
        lane = str(speeds.idxmin())
        reason = f"the slower lane, {speeds.min():.0f} against {speeds.max():.0f} km/h"
    else:
        message = f"Neither names nor speeds tell which of {listed(lanes)} is the driving lane."
        raise account.ask("driving_lane", message, lanes)
    account.assume("driving_lane", lane, reason, lanes)
    return lane


def _lane_key(name: str) -> str:
    """The same for "Lane 2", "lane2" and "2"."""
    return re.sub(r"[\s_]|lane", "", fold(name))
