"""From a file's units to vehicles per hour and km/h."""

import pandas as pd

from twolane.observations.choices import Account, listed
from twolane.observations.headings import measure

MAX_LANE_FLOW = 7200  # veh/h: a vehicle every half second
_PER_HOUR = {"veh/h": 1.0, "veh/min": 60.0, "veh/5min": 12.0, "veh/15min": 4.0}
_KMH = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6}
_SUSPICIOUSLY_FEW = 600  # veh/h in a lane's busy intervals


def flow_factor(
    headings: list[str], flows: "pd.Series[float]", seconds: float, chosen: str | None,
    account: Account,
) -> float:  # fmt: skip
    """What to multiply the flows by; `seconds` is the length of an interval."""
    unit = chosen or _stated("flow_unit", headings, account)
    per_seconds = measure(headings[0]).per_seconds or seconds
    reason = "your choice" if chosen else "from the heading"
    present = flows[flows > 0]
    if unit is None:
        unit, reason = "veh/h", "the heading does not say"
        # Hourly rates made from counts come in steps of one vehicle per interval.
        are_counts = (present % 1 == 0).mean() > 0.9 > (present * seconds % 3600 == 0).mean()
        if are_counts and (busy := present.quantile(0.95)) < min(_SUSPICIOUSLY_FEW, seconds):
            raise account.ask(
                "flow_unit",
                f"The heading {listed(headings[:1])} gives no unit, and flows of up to about "
                f"{busy:.0f} could be vehicles per hour or counts per {seconds / 60:g} min.",
            )
    if unit == "count":
        reason += f"; an interval is {per_seconds / 60:g} min"
    factor = _PER_HOUR.get(unit, 3600 / per_seconds)
    if (present * factor > MAX_LANE_FLOW).mean() > 0.05:
        raise account.ask(
            "flow_unit",
            f"Read as {unit}, the flows reach {present.max() * factor:,.0f} vehicles per hour in "
            "one lane, which no road carries. Check the flow unit.",
        )
    account.assume("flow_unit", unit, reason)
    return factor


def speed_factor(
    headings: list[str], mentions_mph: bool, chosen: str | None, account: Account
) -> float:
    """What to multiply the speeds by."""
    stated = None if chosen else _stated("speed_unit", headings, account)
    if mentions_mph and not (chosen or stated):
        message = f"The file mentions mph, but the heading {listed(headings[:1])} gives no unit."
        raise account.ask("speed_unit", message)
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
