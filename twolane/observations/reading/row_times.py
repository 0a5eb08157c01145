"""Each row's time, joined from the columns that give it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from twolane.checks import Floats
from twolane.observations.reading import bare_times
from twolane.observations.reading.choices import Choices, ReadLog, listed
from twolane.observations.reading.columns import Table, Times
from twolane.observations.reading.layout import Layout
from twolane.observations.reading.times import BLANK, DAY, NUMBER

# A calendar of 31-day months leaves gaps in time, which do no harm.
_DAYS_IN = {"month": 31, "year": 372}


def row_times(
    table: Table, layout: Layout, choices: Choices, log: ReadLog
) -> tuple[Floats, NDArray[np.float32] | None]:
    """Seconds for each row, NaN where unreadable; and its duration, if there is a column "end"."""
    columns = {role: table.times[k] for role, k in layout.roles.items() if k in table.times}
    for role in columns.keys() & {"time", "date"}:
        if columns[role].fill_down(columns[role].values["date"] == BLANK):
            heading = listed([layout.headings[layout.roles[role]]])
            log.notes.append(f"Blank cells under {heading} were read as the cell above.")

    def seconds(role: str, unit: str | None, report: ReadLog = log) -> Floats:
        column = columns[role]
        values = column.cells.seconds(column.values, choices.date_order, report)
        if (is_number := column.values["date"] == NUMBER).any():
            values[is_number] = bare_times.to_seconds(column.values["seconds"][is_number], unit)
        return column.by_row(values)

    date = _dates(columns, seconds) if "date" in columns else None
    unit, numbers = None, _numbers(columns["time"])
    is_guessed_hour = numbers is not None and "time" not in choices.columns
    if is_guessed_hour and date is not None and (date % DAY > 0).mean() > 0.5:
        return date, None  # the date has the time of day too
    if numbers is not None and choices.time_unit:
        log.assume("time_unit", unit := choices.time_unit, "your choice")
    elif numbers is not None:
        heading = layout.plain_headings[layout.roles["time"]]
        unit = bare_times.unit_of(numbers, heading, date is not None, not layout.has_flows, log)
    del numbers
    time, duration = seconds("time", unit), None
    if "end" in columns:
        duration = np.round((seconds("end", unit, ReadLog()) - time) % DAY).astype(np.float32)
    if unit == "h" and "minute" in columns:
        time += seconds("minute", "min")
    if date is not None and not (time > 2 * DAY).any():  # a time of day beside its date
        time += date // DAY * DAY
    return time, duration


def _numbers(column: Times) -> Floats | None:
    """A column's distinct values, if most are bare numbers."""
    is_number, is_filled = column.values["date"] == NUMBER, column.values["date"] != BLANK
    is_mostly_numbers = column.by_row(is_number).sum() > column.by_row(is_filled).sum() / 2
    return column.values["seconds"][is_number] if is_mostly_numbers else None


def _dates(columns: dict[str, Times], seconds: Callable[[str, str | None], Floats]) -> Floats:
    numbers = _numbers(columns["date"])
    if numbers is None or bare_times.is_absolute(numbers):
        return seconds("date", None)
    days = seconds("date", "s")  # as a plain count, such as the day of the month
    for role in _DAYS_IN.keys() & columns.keys():
        days += np.nan_to_num(seconds(role, "s")) * _DAYS_IN[role]
    return days * DAY
