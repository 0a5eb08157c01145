"""What a user may decide about a file, what was assumed instead, and how a refusal asks."""

import unicodedata
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from twolane import checks

ROLES = ("time", "date", "site", "lane", "flow", "speed", "flow2", "speed2", "flow3", "speed3")
OPTIONS = {
    "flow_unit": {
        "veh/h": "vehicles per hour",
        "count": "vehicles per interval",
        "veh/min": "vehicles per minute",
        "veh/5min": "vehicles per 5 min",
        "veh/15min": "vehicles per 15 min",
    },
    "speed_unit": {"km/h": "km/h", "mph": "mph", "m/s": "m/s"},
    "time_unit": {
        "s": "seconds",
        "min": "minutes",
        "h": "hours",
        "days": "spreadsheet days",
        "hhmm": "hours and minutes (0705)",
    },
    "date_order": {"dmy": "day first", "mdy": "month first", "ymd": "year first"},
    "decimal": {"point": "decimal point (1,234.5)", "comma": "decimal comma (1.234,5)"},
}
_LABELS = {
    "sheet": "Sheet",
    "site": "Site",
    "driving_lane": "Driving lane",
    "flow_unit": "Flow unit",
    "speed_unit": "Speed unit",
    "time_unit": "Time unit",
    "date_order": "Dates",
    "decimal": "Numbers",
}


@dataclass(frozen=True)
class Choices:
    """The user's decisions; None leaves one to the reader. `columns` maps roles to headings."""

    sheet: str | None = None
    site: str | None = None
    driving_lane: str | None = None
    flow_unit: str | None = None
    speed_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    columns: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, options in OPTIONS.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), tuple(options))
        for name in ("sheet", "site", "driving_lane"):
            if not isinstance(getattr(self, name), str | Real | None):  # a name may be a number
                raise ValueError(f"{name} must be a name, not {checks.brief(getattr(self, name))}")
        for role in self.columns:
            checks.choice("a column's role", role, ROLES)


@dataclass(frozen=True)
class Assumption:
    """One decision: its value (None while open), the reason, and the other possibilities."""

    name: str
    label: str
    value: str | None
    reason: str
    options: dict[str, str]


@dataclass
class ReadLog:
    """Everything decided so far while reading a file.

    A warning is a doubt that could make the result wrong. `doubts` has, by the name of a choice,
    a warning that this choice would settle.
    """

    assumptions: list[Assumption] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    first_rows: list[list[str]] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)

    def assume(
        self, name: str, value: str | None, reason: str, options: list[str] | None = None
    ) -> None:
        """Record a decision that the user can change."""
        offered = OPTIONS[name] if options is None else {option: option for option in options}
        self.assumptions = [earlier for earlier in self.assumptions if earlier.name != name]
        self.assumptions.append(Assumption(name, _LABELS[name], value, reason, offered))

    def ask(self, name: str, message: str, options: list[str] | None = None) -> "ReadError":
        """The refusal for a decision that only the user can make."""
        self.assume(name, None, "needs your choice", options)
        return ReadError(message, needs=name)

    def leave_out(self, rows: NDArray[np.int32], total: int, why: str, most: float = 1) -> None:
        """Note that the records on these rows go. Refuses the file past the share `most` of all."""
        if len(rows) == 0:
            return
        count = len(np.unique(rows))
        line = f"{count:,} row{'s' * (count > 1)}: {why} (first: row {rows.min():,})"
        if len(rows) == total or len(rows) > max(most * total, 5):
            reasons = "; ".join([*self.left_out, line])
            raise ReadError(f"Too little of the file is usable. {reasons}.", needs="columns")
        self.left_out.append(line)


class ReadError(ValueError):
    """A file cannot be read. The message names the cause.

    Parameters
    ----------
    message : str
        What was found, and what is missing or wrong.
    needs : str, optional
        The keyword of `read` that would settle it, if there is one. It is kept as an attribute.

    Examples
    --------
    >>> from twolane.observations import read
    >>> try:
    ...     read(b"time,lane,flow\\n07:00,1,900")
    ... except ReadError as error:
    ...     print(error.needs)
    columns
    """

    def __init__(self, message: str, needs: str | None = None) -> None:
        super().__init__(message)
        self.needs = needs


def listed(names: list[str], most: int = 8) -> str:
    """Names for a message: quoted, and cut short if there are many."""
    shown = ", ".join(checks.brief(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def fold(text: object) -> str:
    """A name without its letter case and stray spaces, for comparing."""
    return plain(text).casefold()


def plain(cell: object) -> str:
    """A cell's text with single spaces, and one spelling for each letter and digit."""
    return "" if cell is None else " ".join(unicodedata.normalize("NFKC", str(cell)).split())
