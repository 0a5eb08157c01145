"""From a file's units to vehicles per hour and km/h."""

import numpy as np
import pandas as pd

from twolane.observations.choices import Account, listed
from twolane.observations.headings import measure

MAX_LANE_FLOW = 7200  # veh/h: a vehicle every half second
_KMH = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6}
_SUSPICIOUSLY_FEW = 600  # veh/h in a lane's busiest interval


def flow_factor(
    headings: list[str], flows: "pd.Series[float]", seconds: float, chosen: str | None,
    account: Account,
) -> float:  # fmt: skip
    """What to multiply the flows by; `seconds` is the time between rows."""
    unit = chosen or _stated("flow_unit", headings, account)
    per_seconds = measure(headings[0]).per_seconds or seconds
    reason = "your choice" if chosen else "from the heading"
    present = flows[flows > 0]
    if unit is None:
        unit, reason = "veh/h", "the heading does not say"
        # Hourly rates made from counts come in steps of one vehicle per interval.
        in_steps = np.allclose(present * seconds / 3600, (present * seconds / 3600).round())
        could_be_counts = (present % 1 == 0).all() and not in_steps
        if could_be_counts and present.max() < min(_SUSPICIOUSLY_FEW, seconds * 1.2):
            raise account.ask(
                "flow_unit",
                f"The heading {listed(headings[:1])} gives no unit, and flows of at most "
                f"{present.max():g} could be vehicles per hour or counts per {seconds / 60:g} min.",
            )
    factor = 1.0 if unit == "veh/h" else 3600 / per_seconds
    if (present * factor > MAX_LANE_FLOW).mean() > 0.05:
        raise account.ask(
            "flow_unit",
            f"Read as {unit}, the flows reach {present.max() * factor:,.0f} vehicles per hour in "
            "one lane, which no road carries. Check the flow unit.",
        )
    account.assume("flow_unit", unit, reason + (unit == "count") * f"; {per_seconds / 60:g} min")
    return factor


def speed_factor(headings: list[str], chosen: str | None, account: Account) -> float:
    """What to multiply the speeds by."""
    stated = None if chosen else _stated("speed_unit", headings, account)
    reason = "from the heading" if stated else "the heading does not say"
    unit = chosen or stated or "km/h"
    account.assume("speed_unit", unit, "your choice" if chosen else reason)
    return _KMH[unit]


def _stated(choice: str, headings: list[str], account: Account) -> str | None:
    stated = {(measure(heading).unit, measure(heading).per_seconds) for heading in headings}
    if len(stated) > 1:
        raise account.ask(choice, f"The headings {listed(headings)} give different units.")
    unit, per_seconds = stated.pop()
    known = (None, *_KMH) if choice == "speed_unit" else (None, "veh/h", "count")
    if choice == "speed_unit" and per_seconds:  # such as "speed, 5 min mean"
        return None
    if unit not in known:
        raise account.ask(choice, f"The unit in the heading {listed(headings[:1])} is not known.")
    return unit
