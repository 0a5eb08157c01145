"""Where things are in a table: its row of headings, and the column for each role and lane."""

import re
from collections import Counter
from dataclasses import dataclass

from twolane.observations.choices import Account, ReadError, fold, listed, plain
from twolane.observations.containers import MAX_COLUMNS, Row
from twolane.observations.headings import measure, places_in, roles_in
from twolane.observations.lane_names import check_two_lanes, lane_key


@dataclass
class Layout:
    """Column numbers. `lanes` maps a lane to its flow and speed; "" means by the role `lane`."""

    header_row: int
    headings: list[str]
    roles: dict[str, int]
    places: list[int]
    lanes: dict[str, tuple[int, int]]
    mentions_mph: bool  # in a title, say, or a column of units


def score(rows: list[Row]) -> int:
    """How many kinds of column the best row names."""
    return max((_kinds(_headings(row)) for row in rows), default=0)


def find_layout(rows: list[Row], chosen: dict[str, str], account: Account) -> Layout:
    """Find the headings among a file's first rows, and give each needed column its role."""
    header_row = _header_row(rows)
    written = _headings(rows[header_row])
    following = _headings(rows[header_row + 1]) if header_row + 1 < len(rows) else []
    if any(measure(cell).unit for cell in following) and not re.search(r"\d:", "".join(following)):
        header_row += 1  # a row of units
        for index, cell in enumerate(following[: len(written)]):
            written[index] += f" ({cell.strip('()[]')})" if measure(cell).unit else ""
    headings = account.headings = _distinct(written)
    picked = {role: _find(name, headings) for role, name in chosen.items()}
    places = [picked["site"]] if "site" in picked else places_in(written)
    found = {"site": next(iter(places), None), **roles_in(written), **picked}
    roles = {role: index for role, index in found.items() if index is not None}
    if "time" not in roles and ("date" in roles or "end" in roles):
        roles["time"] = roles.pop("end" if "end" in roles else "date")
    account.columns = {role: headings[index] for role, index in roles.items()}
    lanes = _lanes(written, headings, roles, picked)
    for suffix, columns in zip(("", "2"), lanes.values(), strict=False):
        for quantity, index in zip(("flow", "speed"), columns, strict=True):
            account.columns[quantity + suffix] = headings[index]
    if "time" not in roles or not lanes:
        lacking = "a time" if lanes else "each lane's flow and speed"
        raise ReadError(
            f"No columns were recognised for {lacking}. The headings are "
            f"{listed(headings, 12)}. A table needs time, lane, flow and speed, or a time "
            "and a flow and a speed for each lane.",
            needs="columns",
        )
    mph = any(
        measure(cell).unit == "mph" for row in rows[: header_row + 2] for cell in _headings(row)
    )
    return Layout(header_row, headings, roles, [k for k in places if k is not None], lanes, mph)


def _headings(row: Row) -> list[str]:
    return [plain(cell)[:200] for cell in row[:MAX_COLUMNS]]


def _distinct(headings: list[str]) -> list[str]:
    counts = Counter(map(fold, headings))
    return [
        heading if heading and counts[fold(heading)] == 1 else f"{heading} #{number}".strip()
        for number, heading in enumerate(headings, start=1)
    ]


def _kinds(headings: list[str]) -> int:
    named = [heading for heading in headings if heading]
    return len({*roles_in(named), *(measure(heading).quantity for heading in named)} - {None})


def _header_row(rows: list[Row]) -> int:
    headings = [_headings(row) for row in rows]
    widths = [sum(map(bool, row)) for row in headings]
    if not any(widths):
        raise ReadError("The file is empty.")
    kinds = [_kinds(row) for row in headings]
    if max(kinds) >= 3:
        return kinds.index(max(kinds))
    usual = Counter(width for width in widths if width).most_common(1)[0][0]
    first = next(index for index, width in enumerate(widths) if width >= usual)
    if sum(cell[:1].isdigit() for cell in headings[first]) > usual / 2:
        raise ReadError(
            f"Row {first + 1} starts the data, but there are no headings above it. "
            "Add a row such as: time, lane, flow, speed."
        )
    return first


def _find(name: str, headings: list[str]) -> int | None:
    """The column that the user named; an empty name means none."""
    if not name:
        return None
    if fold(name) not in map(fold, headings):
        message = f"There is no column {listed([name])}. The headings are {listed(headings, 12)}."
        raise ReadError(message, needs="columns")
    return [fold(heading) for heading in headings].index(fold(name))


def _lanes(
    written: list[str], headings: list[str], roles: dict[str, int], picked: dict[str, int | None]
) -> dict[str, tuple[int, int]]:
    found: dict[str, dict[str, list[int]]] = {"flow": {}, "speed": {}}
    names: dict[str, str] = {}
    others = {index for role, index in roles.items() if role.rstrip("2") not in found}
    for index, meaning in enumerate(map(measure, written)):
        if meaning.quantity and index not in others:
            found[meaning.quantity].setdefault(lane_key(meaning.lane), []).append(index)
            names.setdefault(lane_key(meaning.lane), meaning.lane)

    def column(role: str, lane: str | None) -> int | None:
        candidates = found[role.rstrip("2")].get(lane, []) if lane is not None else []
        if role in picked or not candidates:
            return picked.get(role)
        if len(candidates) > 1:
            both = listed([headings[index] for index in candidates])
            raise ReadError(f"More than one column could be the {role}: {both}.", needs="columns")
        return candidates[0]

    if "lane" in roles:
        flow, speed = column("flow", ""), column("speed", "")
        return {} if flow is None or speed is None else {"": (flow, speed)}
    keys: list[str | None] = [key for key in found["flow"] if key and key in found["speed"]]
    counted = [names[key] for key in found["flow"] if key.isdigit() or key in keys]
    if len(counted) >= 2 and not {"flow", "flow2"} <= picked.keys():
        check_two_lanes(counted)
    lanes = {}
    for suffix, lane in zip(("", "2"), [*keys, None, None], strict=False):
        flow, speed = column("flow" + suffix, lane), column("speed" + suffix, lane)
        if flow is None or speed is None:
            return {}
        lanes[measure(written[flow]).lane or headings[flow]] = (flow, speed)
    return lanes if len(lanes) == 2 else {}
