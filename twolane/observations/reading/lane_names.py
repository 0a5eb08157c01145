"""What a lane's name says."""

import re

from twolane.observations.reading.choices import fold

_DRIVING = re.compile(r"(?<![a-z])(driving|slow|nearside|travel|cruising)", re.IGNORECASE)
_PASSING = re.compile(r"(?<![a-z])(passing|fast|offside|overtak)", re.IGNORECASE)
_MIDDLE = re.compile(r"(?<![a-z])(mid|cent(er|re))", re.IGNORECASE)
_TOTAL = re.compile(r"|all ?lanes.*|all|totaa?l|gesamt|sum|both")
_SHOULDER = re.compile(r".*shoulder.*|emergency ?lane|vluchtstrook|(stand|seiten)streifen")
_DIRECTION = re.compile(r"(north|south|east|west|in|out)(bound)?|[nsew]b")


def lane_key(name: str) -> str:
    """The same for "Lane 2", "lane2", "L2" and "2"."""
    return re.sub(r"[\s_]|lane|^l(?=\s*\d)", "", fold(name))


def lane_number(name: str) -> int | None:
    """2 for "Lane 2"."""
    return int(key) if re.fullmatch("[0-9]{1,2}", key := lane_key(name)) else None


def is_total(name: str) -> bool:
    """Whether a name stands for all lanes together, as a blank one does."""
    return _TOTAL.fullmatch(fold(name)) is not None


def is_shoulder(name: str) -> bool:
    """Whether a name is that of a hard shoulder."""
    return _SHOULDER.fullmatch(fold(name)) is not None


def is_direction(name: str) -> bool:
    """Whether a name is a direction of travel."""
    return _DIRECTION.fullmatch(lane_key(name)) is not None


def driving_lane_by_name(names: list[str]) -> int | None:
    """Which of two lanes is called the driving lane, or is not called the passing lane."""
    named = {k for k, name in enumerate(names) if _DRIVING.search(name)}
    named |= {1 - k for k, name in enumerate(names) if _PASSING.search(name)}
    return named.pop() if len(named) == 1 else None


def middle_lane_by_name(names: list[str]) -> int | None:
    """Which of three lanes is called the middle one, or lies between two that are named."""
    named = [k for k, name in enumerate(names) if _MIDDLE.search(name)]
    if not named and any(map(_DRIVING.search, names)) and any(map(_PASSING.search, names)):
        named = [k for k, n in enumerate(names) if not (_DRIVING.search(n) or _PASSING.search(n))]
    return named[0] if len(named) == 1 else None
