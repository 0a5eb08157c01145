"""Dates and times as people write them, as seconds since 1970."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from dateutil import parser

from twolane.checks import Floats
from twolane.observations.choices import OPTIONS, Account, plain
from twolane.observations.numerals import parse_number

DAY = 86_400
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569  # 1970 in a spreadsheet's count of days
_MAX_DATES = 20_000
_ZONES = {"CET": 1, "CEST": 2, "BST": 1, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
          "MDT": -6, "PST": -8, "PDT": -7}  # fmt: skip
_CLOCK = re.compile(
    r"(?:(?<![\d:])(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"|(?:(?<=\s)|^(?=\d\d\.\d\d$))(\d\d?)\.(\d\d)(?:\.(\d\d))?$"
    r"|(?<=\dT)(\d\d)(\d\d)(\d\d)?)"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?P<zone>(?:Z|UTC|GMT|[A-Z]{1,3}[ESD]T|uur|Uhr)\b)?\s*"
    # An offset from UTC, or the end of a range such as 07:00-07:05.
    r"(?:(?P<sign>[+\-–]|to)\s*(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?::\d\d)?(?: ?[ap]m)?$)?",
    re.IGNORECASE,
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})[-/. ]+(\d\d?)[-/. ]+(\d{1,4})\.?")


class _Months(parser.parserinfo):
    """English month names, and the Dutch and German ones."""

    _MORE = (
        "januari januar", "februari februar", "maart mrt märz mär mrz", "", "mei mai", "juni",
        "juli", "augustus", "", "oktober okt", "", "dezember dez",
    )  # fmt: skip
    MONTHS = [  # noqa: RUF012
        (*english, *more.split())  # type: ignore[misc]
        for english, more in zip(parser.parserinfo.MONTHS, _MORE, strict=True)
    ]


_PARSER = parser.parser(_Months())


def parse_times(cells: Sequence[Any], date_order: str | None, account: Account) -> Floats:
    """Seconds for each cell: a date, a time of day or both. NaN where it is none of them."""
    dates: dict[str, int] = {}
    date_of = np.empty(len(cells), np.intp)
    seconds, offsets = np.empty((2, len(cells)))
    for index, cell in enumerate(cells):
        date, seconds[index], offsets[index] = _split(cell)
        date_of[index] = dates.setdefault(date if len(dates) < _MAX_DATES else "?", len(dates))
    if len(np.unique(offsets)) <= 3:  # none, summer and winter; any more are the ends of ranges
        seconds -= offsets
    return np.round(_days(list(dates), date_order, account)[date_of] * DAY + seconds)


def _split(cell: Any) -> tuple[str, float, float]:
    """The text of a cell's date, the seconds to add to it, and its seconds ahead of UTC."""
    if isinstance(cell, datetime.timedelta):
        return "", cell.total_seconds(), 0
    text = plain(cell)[:80].removeprefix("=").strip("'\"")
    if clock := _CLOCK.search(text):
        date = text[: clock.start()].rstrip("T") + " " + text[clock.end() :]
        return date.strip(" ,_"), _seconds(clock), _offset(clock)
    if re.fullmatch(r"(19|20)\d{6}(\d{4}(\d\d)?)?", text):
        digits = text.ljust(14, "0")
        return _split(f"{digits[:4]}-{digits[4:6]}-{digits[6:8]}T{digits[8:]}")
    number = parse_number(text) if " " not in text else math.nan
    if 0 <= number < 1 or 20_000 < number < 80_000:
        return "", (number - _SPREADSHEET_EPOCH * (number > 1)) * DAY, 0
    if 3e8 < number < 5e9 or 3e11 < number < 5e12:
        return "", number / 1000 if number > 5e9 else number, 0
    is_date = re.search(r"\d", text) and not math.isfinite(number)
    return (text, 0, 0) if is_date else ("", math.nan, 0)


def _seconds(clock: re.Match[str]) -> float:
    parts = next(part for k in (1, 4, 7) if (part := clock.group(k, k + 1, k + 2))[0])
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in parts)
    if hour > 24 or minute > 59 or second > 60:
        return math.nan
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    return 3600 * hour + 60 * minute + second


def _offset(clock: re.Match[str]) -> float:
    if not clock["sign"]:
        return 3600 * _ZONES.get((clock["zone"] or "").upper(), 0)
    size = 3600 * int(clock["hours"]) + 60 * int(clock["minutes"] or 0)
    return size if clock["sign"] == "+" else -size


def _days(dates: list[str], chosen: str | None, account: Account) -> Floats:
    """Days since 1970 for each date, all read in one order of day, month and year."""
    days = {order: np.array([_day(d, order) for d in dates]) for order in OPTIONS["date_order"]}
    unread = {order: np.isnan(values).sum() for order, values in days.items()}
    possible = [order for order in days if unread[order] == min(unread.values())]
    if all(np.array_equal(days[o], days[possible[0]], equal_nan=True) for o in days):
        return days[possible[0]]
    if chosen:
        order, reason = chosen, "your choice"
    elif len(possible) == 1:
        order, reason = possible[0], "the only order that fits every date"
    else:
        order = min(possible, key=lambda o: np.nanmax(days[o]) - np.nanmin(days[o]))
        reason = "the dates allow more than one order; the curves are the same in any"
    account.assume("date_order", order, reason)
    return days[order]


def _day(text: str, order: str) -> float:
    if not text:
        return 0
    try:
        if numbers := _THREE_NUMBERS.fullmatch(text):
            if len(numbers[1]) == 4:
                order = "ymd"
            part = dict(zip(order, map(int, numbers.groups()), strict=True))
            year = part["y"] + 2000 * (part["y"] < 100)
            return datetime.date(year, part["m"], part["d"]).toordinal() - _EPOCH
        # A part that the text lacks would come from the default, so two defaults reveal it.
        one, other = (
            _PARSER.parse(text, default=datetime.datetime(2000, month, month), ignoretz=True)
            for month in (1, 2)
        )
    except (ValueError, OverflowError, ArithmeticError):
        return math.nan
    return one.toordinal() - _EPOCH if one == other else math.nan
