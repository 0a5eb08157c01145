"""Which site each row is from, and which site to read. Sites are never pooled."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twolane.checks import Floats
from twolane.observations.reading.choices import Choices, ReadError, ReadLog, fold, listed
from twolane.observations.reading.columns import Table
from twolane.observations.reading.formats import SUMO
from twolane.observations.reading.headings import is_class, is_device
from twolane.observations.reading.lane_names import is_shoulder, is_total
from twolane.observations.reading.layout import Layout
from twolane.observations.reading.limits import MAX_SITES

_CLASS_HEADING = re.compile("class|klass|categ|kateg|type|length|veh", re.IGNORECASE)


@dataclass(frozen=True)
class Labels:
    """A name for each row, as an index into `names`."""

    names: list[str]
    codes: NDArray[np.int16]

    def joined(self, other: "Labels") -> "Labels":
        """With the other's names added, if they tell any more rows apart."""
        pairs = self.codes.astype(np.int32) * len(other.names) + other.codes
        distinct = pd.unique(pairs)
        if len(distinct) > MAX_SITES + 1:  # one may be a blank
            raise ReadError(f"The file passes the limit of {MAX_SITES} sites. Export fewer.")
        if len(distinct) == len(pd.unique(self.codes)) and self.names != [""]:
            return self
        distinct.sort()
        parts = (divmod(int(pair), len(other.names)) for pair in distinct)
        names = [" · ".join(filter(None, (self.names[a], other.names[b]))) for a, b in parts]
        merged, unique = pd.factorize(np.array(names, object))
        return Labels([*unique], merged.astype(np.int16)[np.searchsorted(distinct, pairs)])


def label_rows(
    table: Table, layout: Layout, time: Floats, choices: Choices, log: ReadLog
) -> tuple[Labels, Labels, Labels]:
    """Each row's site, lane and class of vehicle. Each is "" where no column gives it."""
    unnamed = Labels([""], np.broadcast_to(np.int16(0), len(time)))

    def labels(index: int | None, most: str = "") -> Labels:
        if index is None:
            return unnamed
        if table.names[index].has_too_many:
            heading, count = listed([layout.headings[index]]), len(table.names[index].names) - 1
            message = f"{heading} has over {count:,} different values, too many for {most}."
            raise ReadError(message, needs="columns")
        return Labels(table.names[index].names, table.names[index].by_row())

    lanes, sites = labels(layout.roles.get("lane"), "lanes"), unnamed
    classes = labels(layout.roles.get("class"), "classes") if layout.has_flows else unnamed
    for index in [*layout.places, *(k for role, k in layout.roles.items() if role == "direction")]:
        heading = layout.headings[index]
        if table.names[index].fill_down(table.names[index].values == 0):
            log.notes.append(f"Blank cells under {listed([heading])} were read as the cell above.")
        place = labels(index, f"the limit of {MAX_SITES} sites")
        if not (is_device(heading) and lanes is not unnamed and _has_one_lane_each(place, lanes)):
            sites = sites.joined(place)
    if layout.format is SUMO and count_lanes(unnamed, lanes, ~np.isnan(time))[0] > 2:
        places = [re.sub(r"[\W_]?\d+$", "", name) for name in lanes.names]
        sites = sites.joined(Labels(places, lanes.codes))

    spare = [k for k in layout.spare if k in table.names and len(table.names[k].names) > 2]
    while layout.has_flows and spare:
        keys = _row_keys(time, sites, lanes, classes)
        best = keys and _best_label(*keys, {k: table.names[k] for k in spare})
        if not isinstance(best, int):
            break
        spare.remove(best)
        heading, found = layout.headings[best], labels(best)
        if _CLASS_HEADING.search(heading) or sum(map(is_class, found.names)) > len(found.names) / 3:
            classes = classes.joined(found)
        elif "site" not in choices.columns or layout.places:
            sites = sites.joined(found)
            log.columns.setdefault("site", heading)
            log.notes.append(f"{listed([heading])} was read as the site, as its rows share times.")
    return sites, lanes, classes


def _has_one_lane_each(devices: Labels, lanes: Labels) -> bool:
    pairs = pd.unique(devices.codes.astype(np.int32) * len(lanes.names) + lanes.codes)
    return len(pairs) == len(pd.unique(devices.codes))


def _row_keys(time: Floats, *labels: Labels) -> tuple[NDArray[np.int64], NDArray[Any]] | None:
    """A sample of the rows, and a number for each one's time and labels, if such numbers repeat.

    The sample is of whole times, so that it holds all the rows that clash with its own.
    """
    times = np.unique(time[~np.isnan(time)])
    times = times[:: len(time) // 50_000 + 1]
    if len(times) == 0:
        return None
    rows = np.flatnonzero(times.take(np.searchsorted(times, time), mode="clip") == time)
    keys = np.searchsorted(times, time[rows])
    for label in labels:
        keys = np.unique(keys * len(label.names) + label.codes[rows], return_inverse=True)[1]
    clashing = time[rows[np.bincount(keys)[keys] > 1]]
    # Within one hour, it is the clocks going back.
    return (
        (keys, rows) if len(clashing) and np.ptp(clashing) >= min(3600, np.ptp(times) / 2) else None
    )


def _best_label(keys: NDArray[np.int64], rows: NDArray[Any], columns: dict[int, Any]) -> int | None:
    """The column that best tells apart the rows that share a key, and has few enough values."""
    distinct, most_alike = keys.max() + 1, np.bincount(keys).max()
    gains = {}
    for index, column in columns.items():
        codes = column.by_row()[rows]
        if len(np.unique(codes)) <= 2 * most_alike:
            gains[index] = len(np.unique(keys * len(column.names) + codes)) - distinct
    best = max(gains, key=gains.__getitem__, default=None)
    return (
        best if best is not None and gains[best] > (len(keys) - distinct) / most_alike / 2 else None
    )


def count_lanes(sites: Labels, lanes: Labels, has_traffic: NDArray[np.bool_]) -> NDArray[Any]:
    """For each site, the lanes that carry traffic in more than a stray row."""
    pairs = sites.codes[has_traffic].astype(np.int32) * len(lanes.names) + lanes.codes[has_traffic]
    rows = np.bincount(pairs, minlength=len(sites.names) * len(lanes.names))
    rows = rows.reshape(len(sites.names), -1)
    rows = rows[:, [not is_total(name) and not is_shoulder(name) for name in lanes.names]]
    return (rows > 0.02 * rows.max(axis=1, keepdims=True, initial=0)).sum(axis=1)


def choose_site(
    lane_counts: dict[str, int], chosen: str | None, takes_first: bool, log: ReadLog
) -> str:
    """The user's site, or the only one. Of several, `takes_first` takes one instead of asking."""
    sites = sorted(lane_counts, key=fold)
    if len(sites) > MAX_SITES:
        raise ReadError(f"The file has {len(sites):,} sites; the limit is {MAX_SITES}.")
    if chosen is not None:
        site = {fold(name): name for name in sites}.get(fold(chosen))
        if site is None:
            known = f"The sites are {listed(sites)}." if sites != [""] else "The file names none."
            raise log.ask("site", f"There is no site {listed([chosen])}. {known}", sites)
        reason = "your choice"
    else:
        usable = [name for name in sites if lane_counts[name] == 2]  # first, as the paper has two
        usable += [name for name in sites if lane_counts[name] == 3]
        if len(sites) > 1 and usable and not takes_first:
            under = f" under {listed([log.columns['site']])}" if "site" in log.columns else ""
            message = f"The file has {len(sites)} sites{under}, which are never pooled: "
            raise log.ask("site", f"{message}{listed(sites)}.", sites)
        site = (usable or sites)[0]
        reason = f"the first of {len(sites)}" if len(sites) > 1 else "the only one"
    if sites != [""]:
        log.assume("site", site, reason, sites)
    return site
