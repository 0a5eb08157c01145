"""Which columns give a row's time, judged by what their first cells hold."""

import re
from functools import cache
from typing import Any

from twolane.observations.reading.choices import plain
from twolane.observations.reading.headings import roles_in
from twolane.observations.reading.times import kind_of

TIME_PARTS = ("minute", "month", "year")  # added to an hour or a day that is a small number
_SAMPLED_CELLS = 8


def find_time_columns(
    headings: list[str], sample: list[list[Any]], picked: dict[str, int | None]
) -> dict[str, int | None]:
    """The roles that the headings name, with "time" and "date" put right by their content."""
    roles: dict[str, int | None] = {**roles_in(headings)}
    distinct = [[*dict.fromkeys(cell for cell in cells if plain(cell))] for cells in sample]
    kind = cache(lambda k: kind_of(distinct[k][:: len(distinct[k]) // _SAMPLED_CELLS + 1]))

    def having(*kinds: str, among: list[Any]) -> list[int]:
        taken = (None, *picked.values())
        return [k for wanted in kinds for k in among if k not in taken and kind(k) == wanted]

    time, hour, date, end = (roles.get(role) for role in ("time", "hour", "date", "end"))
    every = [date, *(k for k in range(len(headings)) if k != end)]
    changing = [k for k in every if k is not None and len(distinct[k]) > 1]
    hinted = [k for k, heading in enumerate(headings) if re.match("(?i)time(?![a-z])", heading)]
    candidates = [
        *having("datetime", "clock", among=[time, hour]),
        *having("datetime", "clock", among=changing),
        *having("number", among=[time, hour, *hinted]),
        # A sample that holds many sites can be all of one time, and that may be midnight.
        *having("date", among=[time, hour]),
        *having("datetime", "clock", among=[end, *every]),
        *(k for k in (time, hour, end, date) if k not in (None, *picked.values())),
        *having("date", among=every),
    ]
    time = picked["time"] if "time" in picked else next(iter(candidates), None)
    others = [k for k in every if k != time]
    dates = having("date", "datetime", among=others) + having("number", among=[date])
    is_dated = time is None or kind(time) == "datetime"
    roles["date"] = None if is_dated else next((k for k in dates if k != time), None)
    roles.pop("hour", None)
    return {role: k for role, k in roles.items() if k != time} | {"time": time}
