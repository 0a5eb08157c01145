"""Times that are bare numbers. Only a whole column tells whether 25200 is seconds or days."""

import re

import numpy as np

from twolane.checks import Floats
from twolane.observations.reading.choices import ReadLog, listed
from twolane.observations.reading.times import DAY

_SECONDS = {"s": 1, "min": 60, "h": 3600}
_STATED = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?|stunde|uur"}
_SPREADSHEET_EPOCH = 25_569  # 1970 in a spreadsheet's count of days
_SHORTEST_SPAN = 900  # seconds: less fills no bin
_SHORTEST_STEP = 20  # seconds: rows that are closer are likelier to be minutes apart


def unit_of(
    numbers: Floats, heading: str, is_beside_date: bool, are_vehicles: bool, log: ReadLog
) -> str | None:
    """The `time_unit` of a column of numbers, or None for Unix times, which can be nothing else."""
    if _is_unix(numbers).mean() > 0.5:
        return None
    numbers = np.unique(numbers)
    step = float(np.median(np.diff(numbers))) if len(numbers) > 1 else 0
    words = re.sub(r"\d+\W*\w+", "", heading.casefold())  # "5 Minutes" is an interval, not a unit
    named = (u for u, name in _STATED.items() if re.search(rf"(?<![a-z])({name})(?![a-z])", words))
    stated = next(named, None)
    if stated in ("s", "min"):
        unit, reason = stated, "from the heading"
    elif _are_days(numbers, step):
        unit, reason = "days", "the numbers are fractions of a day apart"
    elif _are_clock_digits(numbers, is_beside_date):
        unit, reason = "hhmm", "the numbers run as a clock does"
    elif stated or (numbers[-1] <= 24 and not are_vehicles):
        unit, reason = "h", "from the heading" if stated else "the numbers end at 24"
    elif step >= _SHORTEST_STEP or are_vehicles:
        unit, reason = "s", "the heading does not say"
    else:
        message = f"The times under {listed([heading])} are numbers {step:g} apart, with no unit."
        raise log.ask("time_unit", message)
    log.assume("time_unit", unit, reason)
    return unit


def to_seconds(numbers: Floats, unit: str | None) -> Floats:
    """NaN for a number that is no time in this unit. Unix times are known in any."""
    if unit in _SECONDS:
        seconds = np.where(numbers >= 0, numbers * _SECONDS[unit], np.nan)
    elif unit == "hhmm":
        seconds = _clock_seconds(numbers)
    else:
        days = np.where(numbers > 1, numbers - _SPREADSHEET_EPOCH, numbers)
        seconds = np.where(_is_day(numbers), np.round(days * DAY), np.nan)
    unix = _is_unix(numbers)
    seconds[unix] = numbers[unix] / np.where(numbers[unix] > 5e9, 1000, 1)
    return seconds


def is_absolute(numbers: Floats) -> bool:
    """Whether most are Unix times, or a spreadsheet's days, rather than small counts."""
    return bool((_is_unix(numbers) | (_is_day(numbers) & (numbers > 1))).mean() > 0.5)


def _is_unix(numbers: Floats) -> np.ndarray:
    return ((numbers > 3e8) & (numbers < 5e9)) | ((numbers > 3e11) & (numbers < 5e12))


def _is_day(numbers: Floats) -> np.ndarray:
    return ((numbers >= 0) & (numbers <= 1)) | ((numbers > 20_000) & (numbers < 80_000))


def _are_days(numbers: Floats, step: float) -> bool:
    in_range = _is_day(numbers)
    if in_range.mean() < 0.9 or step >= 1:
        return False
    # Single vehicles' seconds have steps under 1 too, but they span more than 900.
    is_usual_step = round(step * 24 * 60, 1) in (1, 5, 10, 15, 30, 60)
    return is_usual_step or bool(np.ptp(numbers[in_range]) < _SHORTEST_SPAN)


def _clock_seconds(numbers: Floats) -> Floats:
    digits = np.round(100 * numbers, 6) if np.median(numbers) <= 24 else numbers  # 07.05 or 0705
    hours, minutes = np.divmod(digits, 100)
    is_clock = (digits >= 0) & (digits <= 2400) & (minutes < 60) & (minutes % 1 == 0)
    return np.where(is_clock, 3600 * hours + 60 * minutes, np.nan)


def _are_clock_digits(numbers: Floats, is_beside_date: bool) -> bool:
    """Whether the steps are more even as a clock's, where 0800 is 5 after 0755."""
    if len(numbers) < 2 or np.isnan(seconds := _clock_seconds(numbers)).any():
        return False
    as_clock, as_number = (
        np.unique(np.diff(values).round(6), return_counts=True)[1].max()
        for values in (seconds, numbers)
    )
    return bool(
        as_clock > as_number or (as_clock == as_number and is_beside_date and numbers[-1] > 60)
    )
