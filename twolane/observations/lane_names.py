"""What lanes' names say: whether they make a two-lane road, and which is the driving lane."""

import re

import pandas as pd

from twolane.observations.choices import Account, ReadError, fold, listed

_DRIVING = re.compile(r"(?<![a-z])(driving|slow|nearside|travel|cruising)", re.IGNORECASE)
_PASSING = re.compile(r"(?<![a-z])(passing|fast|offside|overtak)", re.IGNORECASE)
_NO_LANE = re.compile(r"|all ?lanes.*|all|totaa?l|gesamt|sum|both|.*shoulder|emergency ?lane")
_OTHER_SPLIT = re.compile(
    r"(north|south|east|west|in|out)(bound)?|[nsew]b|cars?|trucks?|lorry|lorries|hgvs?|heavy|light"
)


def lane_key(name: str) -> str:
    """The same for "Lane 2", "lane2", "L2" and "2"."""
    return re.sub(r"[\s_]|lane|^l(?=\s*\d)", "", fold(name))


def is_lane(name: str) -> bool:
    """Whether a name is one lane of traffic, and not a total or a hard shoulder."""
    return not _NO_LANE.fullmatch(fold(name))


def check_two_lanes(names: list[str], declared: int = 0) -> None:
    """Refuse anything but the two lanes of one carriageway; `declared` is the file's own count."""
    keys = [lane_key(name) for name in names]
    if all(map(_OTHER_SPLIT.fullmatch, keys)):
        raise ReadError(
            f"{listed(names)} are directions or classes of vehicle. The model needs the two lanes "
            "of one direction.",
            needs="columns",
        )
    numbers = [int(key) for key in keys if re.fullmatch("[0-9]", key)]
    count = max(len(names), declared, max(numbers) - min(numbers) + 1 if numbers else 0)
    if count > 2:
        in_words = {3: "three", 4: "four"}.get(count, count)
        raise ReadError(
            f"This road has {in_words} lanes ({listed(names)}), and the model is for two. "
            "Leaving one out would misstate the other two."
        )
    if count < 2:
        raise ReadError(
            f"The data cover one lane ({listed(names)}), and the model needs both.", needs="columns"
        )


def choose_driving_lane(records: pd.DataFrame, chosen: str | None, account: Account) -> str:
    """The user's choice, else by name, else the slower lane."""
    lanes = sorted(map(str, records.lane.unique()), key=fold)
    named = {lane for lane in lanes if _DRIVING.search(lane)}
    named |= {lanes[1 - k] for k, lane in enumerate(lanes) if _PASSING.search(lane)}
    # Over the same intervals: the fast lane is busiest in a queue, which would make it seem slow.
    moving = records[records.flow > 0]
    speeds = (
        moving[moving.duplicated("time", keep=False)].groupby("lane", observed=True).speed.mean()
    )
    if chosen is not None:
        matches = [lane for lane in lanes if lane_key(lane) == lane_key(chosen)]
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
