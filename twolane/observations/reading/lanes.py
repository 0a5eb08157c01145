"""Whether a site's records are of a two-lane road, and which of its lanes is the driving lane."""

import re

import numpy as np

from twolane.observations.reading import lane_names
from twolane.observations.reading.choices import ReadError, ReadLog, fold, listed
from twolane.observations.reading.formats import SUMO, Format
from twolane.observations.reading.headings import is_class
from twolane.observations.reading.lane_names import is_shoulder, lane_key, lane_number
from twolane.observations.reading.layout import Layout
from twolane.observations.reading.records import Records
from twolane.observations.reading.road import Road

_STRAY_SHARE = 0.02  # of the rows or of the vehicles: a third lane with less is no third lane
_SHOULDER_SHARE = 0.05  # of one interval's vehicles, which leaves the two lanes as they are
_LIGHT_DENSITY = 25  # veh/km, both lanes
_FEWEST_LIGHT_ROWS = 3


def keep_two_lanes(records: Records, layout: Layout, is_chosen: bool, log: ReadLog) -> None:
    """Keep the two lanes that carry the traffic, as lanes 0 and 1, or refuse the road.

    `is_chosen` says that the user has named the driving lane.
    """
    rows = np.bincount(records.lane, minlength=len(records.lanes))
    is_total = np.array([lane_names.is_total(name) for name in records.lanes])
    # A few blanks are no totals, but gaps in a lane's rows, like a few mistyped names.
    is_total &= [bool(name) for name in records.lanes] | (rows > _STRAY_SHARE * rows.max())
    records.leave_out(is_total[records.lane], "a total, or no lane named", log)
    _drop_passed_over(records, layout, log)
    size, has_traffic = len(records.lanes), records.flow > 0
    rows = np.bincount(records.lane, minlength=size)
    busy_rows, vehicles = np.zeros((2, size))
    for k in np.flatnonzero(rows):
        is_busy = has_traffic & (records.lane == k)
        busy_rows[k], vehicles[k] = is_busy.sum(), records.flow.sum(where=is_busy)
    by_traffic = sorted(map(int, np.flatnonzero(vehicles)), key=lambda k: (-busy_rows[k], k))
    idle = [records.lanes[k] for k in np.flatnonzero((rows > 0) & (vehicles == 0))]

    def is_stray(k: int) -> bool:
        is_rare = rows[k] <= max(2, _STRAY_SHARE * rows.max()) and rows[k] < rows.max() / 4
        is_sparse = is_shoulder(records.lanes[k]) or busy_rows[k] < 0.1 * busy_rows.max()
        return is_rare or (is_sparse and vehicles[k] < _STRAY_SHARE * vehicles.sum())

    main = [k for rank, k in enumerate(by_traffic) if not is_stray(k) or (
        rank < 2 and not is_shoulder(records.lanes[k]))]  # fmt: skip
    main.sort(key=lambda k: fold(records.lanes[k]))
    names = [records.lanes[k] for k in main]
    _check_names(names, [name for name in idle if not is_shoulder(name)], layout.format)
    _check_numbers(names, idle, records.declared_lanes, layout.format, is_chosen, log)
    if idle:
        log.notes.append(f"Not counted as lanes, as no vehicle passed there: {listed(idle)}.")
    if strays := [k for k in by_traffic if k not in main]:
        _leave_out_strays(records, strays, log)
    if len(main) < np.count_nonzero(rows):
        records.select(np.isin(records.lane, main))
    records.lane, records.lanes = (records.lane == main[1]).astype(np.int16), names
    if main[0] > main[1]:
        records.select(np.lexsort((records.lane, records.time)))


def _drop_passed_over(records: Records, layout: Layout, log: ReadLog) -> None:
    """The user's pick of two lanes stands, with a warning, unless the format knows better."""
    names = {one.lane for one in layout.series if not one.is_used}
    if names and not layout.format.lane_one:
        is_other = np.array([name in names for name in records.lanes])[records.lane]
        if busy := [
            records.lanes[k] for k in np.unique(records.lane[is_other & (records.flow > 0)])
        ]:
            log.warnings.append(
                f"Two lanes were picked, but {listed(busy)} carries traffic too. If it is on the "
                "same carriageway, these two lanes are no two-lane road."
            )
        records.select(~is_other)


def _leave_out_strays(records: Records, strays: list[int], log: ReadLog) -> None:
    """Drop the times at which a stray lane, or a mistyped one, has a part of the traffic."""
    is_stray = np.isin(records.lane, strays)
    moment = np.cumsum(~records.continues("time"), dtype=np.int32) - 1
    flow = np.where(records.flow > 0, records.flow, 0)
    total = np.bincount(moment, flow)
    tolerated = _SHOULDER_SHARE * all(is_shoulder(records.lanes[k]) for k in strays)
    is_disturbed = np.bincount(moment[is_stray], flow[is_stray], len(total)) > tolerated * total
    names = listed([records.lanes[k] for k in strays])
    first_row = records.row[is_stray & (flow > 0)].min()
    log.notes.append(
        f"Not counted as a lane: {names}, first in row {first_row:,}, "
        f"with {flow[is_stray].sum() / flow.sum():.1%} of the vehicles."
    )
    records.leave_out(is_disturbed[moment], f"at a time with traffic in {names}", log)


def _check_names(names: list[str], idle: list[str], export: Format) -> None:
    if len(names) > 1 and all(map(lane_names.is_direction, names)):
        message = f"{listed(names)} are directions. The model needs the two lanes of one direction."
        raise ReadError(message, needs="columns")
    if len(names) > 1 and all(is_class(name) and not re.search("(?i)lane", name) for name in names):
        message = f"{listed(names)} are classes of vehicle, not lanes. The model needs two lanes."
        raise ReadError(message, needs="columns")
    if len(names) > 2:
        raise _too_many(len(names), names, export)
    if len(names) < 2 and idle:
        raise ReadError(
            f"No vehicle passed in lane {listed(idle[: 2 - len(names)])}: every flow there is 0, "
            "negative or no number. Its detector is dead or the lane was closed, and the model "
            "needs both lanes.",
            needs=None if names else "columns",
        )
    if len(names) < 2:
        message = f"The data cover one lane ({listed(names)}), and the model needs both."
        raise ReadError(message + export.advice, needs="columns")


def _check_numbers(
    names: list[str], idle: list[str], declared: int, export: Format, is_chosen: bool,
    log: ReadLog,
) -> None:  # fmt: skip
    """Look for signs of a third lane that has no data."""
    numbers = sorted(n for n in map(lane_number, names) if n is not None)
    if export.lane_one and (count := max([declared, *numbers])) > 2:
        raise _too_many(count, names, export)
    if declared > 2:
        log.warnings.append(
            f"The file says that the road has {declared} lanes, but only two have traffic. If the "
            "others are on the same carriageway, this is no two-lane road."
        )
    if len(numbers) < 2 or numbers[1] - numbers[0] == 1:
        return
    if between := [name for name in idle if numbers[0] < (lane_number(name) or 0) < numbers[1]]:
        raise ReadError(
            f"This road has three lanes or more, and no vehicle passed in lane {listed(between)}, "
            f"between {listed(names)}. The model is for two lanes."
        )
    if numbers[0] == 1 and not is_chosen:
        message = (
            f"The lanes are {listed(names)}, so the road may have three lanes or more, with one "
            "missing from the file. If it has only these two, say which is the driving lane."
        )
        raise log.ask("driving_lane", message, names)
    log.notes.append(f"{listed(names)} were taken as codes of two lanes that lie side by side.")


def _too_many(count: int, names: list[str], export: Format) -> ReadError:
    in_words = {3: "three", 4: "four"}.get(count, count)
    return ReadError(
        f"This road has {in_words} lanes, with traffic in {listed(names)}, and the model is for "
        f"two. Leaving one out would misstate the other two.{export.advice}"
    )


def choose_driving_lane(road: Road, export: Format, chosen: str | None, log: ReadLog) -> int:
    """The user's choice; else by name, by the format's numbering, or by speeds in light traffic."""
    names = road.lanes
    numbers = [lane_number(name) for name in names]
    if chosen is not None:
        matches = [k for k, name in enumerate(names) if lane_key(name) == lane_key(chosen)]
        if len(matches) != 1:
            message = f"There is no lane {listed([chosen])}. The lanes are {listed(names)}."
            raise log.ask("driving_lane", message, names)
        lane, reason = matches[0], "your choice"
    elif (named := lane_names.driving_lane_by_name(names)) is not None:
        lane, reason = named, "from its name"
    elif export.lane_one and set(numbers) == {1, 2}:
        lane = numbers.index(1 if export.lane_one == "driving" else 2)
        reason = f"{export.name} numbers its lanes from the {export.lane_one} lane"
    elif (speeds := _speeds_in_light_traffic(road)) is not None:
        lane = int(speeds.argmin())
        reason = (
            f"the slower lane in light traffic, {speeds.min():.0f} against {speeds.max():.0f} km/h"
        )
    elif export is SUMO and names[0].endswith("_0") and names[1] == f"{names[0][:-1]}1":
        # A last resort, because netedit numbers its loops in the order in which they are made.
        lane, reason = 0, "SUMO numbers its lanes from the driving lane"
    else:
        message = (
            f"Neither names nor speeds in light traffic tell which of {listed(names)} is the "
            "driving lane."
        )
        raise log.ask("driving_lane", message, names)
    log.assume("driving_lane", names[lane], reason, names)
    return lane


def _speeds_in_light_traffic(road: Road) -> np.ndarray | None:
    """Each lane's mean, if they clearly differ. In a queue, either lane can be the slower."""
    is_light = (
        (road.flow > 0).all(axis=1)
        & (road.density.sum(axis=1) < _LIGHT_DENSITY * road.likely_speed_factor)
        & (road.mean_speed > 0.75 * road.free_speed)
    )
    speeds = road.speed[is_light]
    if len(speeds) < _FEWEST_LIGHT_ROWS:
        return None
    gaps = speeds[:, 0] - speeds[:, 1]
    standard_error = gaps.std(ddof=1) / np.sqrt(len(gaps))
    return speeds.mean(axis=0) if abs(gaps.mean()) >= max(0.5, 3 * standard_error) else None
