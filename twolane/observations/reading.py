"""From a detector file to one site's observations, with an account of every assumption."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twolane.observations import containers, units
from twolane.observations.binning import Totals, total_by_block
from twolane.observations.choices import Account, Choices, ReadError, fold, listed
from twolane.observations.lane_names import check_two_lanes, choose_driving_lane, is_lane
from twolane.observations.layout import Layout
from twolane.observations.numerals import UNREADABLE
from twolane.observations.records import read_records

_MAX_SPEED = 250  # km/h
_MAX_SITES = 500
_MOST_CLASHES = 0.1  # of the rows


@dataclass(frozen=True, eq=False)
class Observations:
    """One site's traffic, and how the file was read."""

    site: str
    driving_lane: str
    totals: Totals  # internal: what a fit works from
    _account: Account

    @property
    def bins(self) -> pd.DataFrame:
        """Means by density: intervals, density, flow, speed, flow_ratio and density_ratio."""
        return pd.DataFrame(self.totals.means()._asdict())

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
    lanes = [name for name in records.lane.cat.categories if is_lane(name)]
    records = _leave_out(records, ~records.lane.isin(lanes), "not one traffic lane", account)
    if (records.site != "").any():
        records = _leave_out(records, records.site == "", "no site named", account)
    site = _choose_site(records, choices.site, first_site, account)
    records = records[records.site == site]
    check_two_lanes(sorted(map(str, records.lane.unique())), int(records.lane_count.max()))
    records = _usable(records, layout, choices, account)
    driving_lane = choose_driving_lane(records, choices.driving_lane, account)
    records = records.assign(
        is_driving=records.lane == driving_lane,
        density=(records.flow / records.speed).where(records.flow > 0, 0),
    )
    return site, driving_lane, total_by_block(records, account)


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
        raise ReadError(f"Too little of the file is usable. {reasons}.", needs="columns")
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


def _usable(
    records: pd.DataFrame, layout: Layout, choices: Choices, account: Account
) -> pd.DataFrame:
    """The records that can be trusted, in veh/h and km/h, each with its other lane."""
    steps = pd.Series(np.diff(np.unique(records.time)))
    if steps.empty:
        message = "Every row has the same time. Is the time of day in another column?"
        raise ReadError(message, needs="columns")
    repeated = records.duplicated(["time", "lane", "flow", "speed"])
    records = _leave_out(records, repeated, "a repeat of another row", account)
    clash = records.duplicated(["time", "lane"], keep=False)
    if np.ptp(records.time[clash].to_numpy() if clash.any() else [0]) < 3600:
        why, most = "two values for one time and lane, as when clocks go back", 1.0
    else:
        why, most = (
            "two values for one time and lane, as if sites had no site column",
            _MOST_CLASHES,
        )
    records = _leave_out(records, clash, why, account, most)
    records = _leave_out(records, records.faulty, "marked as a detector error", account)
    text = (records.flow == UNREADABLE) | ((records.speed == UNREADABLE) & (records.flow != 0))
    records = _leave_out(records, text, "a flow or speed that is not a number", account, most=0.2)
    records = _leave_out(records, ~(records.flow >= 0), "no flow given", account)
    stalled = (records.flow > 0) & ~(records.speed > 0)
    records = _leave_out(records, stalled, "vehicles passed, but no speed given", account)

    flows, speeds = ([layout.headings[pair[k]] for pair in layout.lanes.values()] for k in (0, 1))
    lengths = records.duration[records.duration > 0]
    seconds = float((steps if lengths.empty else lengths).mode().iloc[0])
    per_hour = units.flow_factor(flows, records.flow, seconds, choices.flow_unit, account)
    kmh = units.speed_factor(speeds, layout.mentions_mph, choices.speed_unit, account)
    records = records.assign(flow=records.flow * per_hour, speed=records.speed * kmh)
    impossible = (records.flow > units.MAX_LANE_FLOW) | (
        (records.flow > 0) & ~records.speed.between(0.5, _MAX_SPEED)
    )
    records = _leave_out(records, impossible, "an impossible flow or speed", account, most=0.2)
    alone = ~records.duplicated("time", keep=False)
    return _leave_out(records, alone, "no usable row for the other lane", account)
