"""What the Real data page says of an upload: its refusal, and what was assumed about it."""

import json
from typing import Any

from dash import html

from twolane.dashboard.components import attributes, fold
from twolane.dashboard.figures import Json

_ROLES = {
    "time": "Time", "date": "Date, if apart", "site": "Site", "lane": "Lane", "flow": "Flow",
    "speed": "Speed", "flow2": "Second lane's flow", "speed2": "Second lane's speed",
}  # fmt: skip
_MOST_OPTIONS = 501  # a file has at most 500 columns or sites
_MOST_LINES = 20


def describe(upload: Json) -> tuple[str | None, list[Any] | None]:
    """The problem, and the account of the reading, from the store "upload-result".

    It has the `refusal` of the latest file, if any, and the `account` and `choices` of the latest
    file that was read or that a choice could mend.
    """
    problem = None
    if refusal := upload.get("refusal"):
        problem = (
            f"{refusal['name']} was not loaded. {refusal['reason']} "
            "The plots still show the data named above."
        )
    return problem, _account(upload["account"], upload["choices"]) if "account" in upload else None


def _account(account: Json, choices: dict[str, str]) -> list[Any]:
    assumptions = [
        _chooser(a["name"], a["label"], a["options"], a["value"], choices, a["reason"])
        for a in account["assumptions"][:_MOST_LINES]
    ]
    headings = {"": "(none)"} | {heading: heading for heading in account["headings"]}
    columns = [
        _chooser(
            f"column_{role}", label, headings,
            choices.get(f"column_{role}", account["columns"].get(role, "")), choices,
        )
        for role, label in _ROLES.items()
    ]  # fmt: skip
    lines = [f"Left out {line}." for line in account["left_out"]]
    if not lines and "error" not in account:
        lines = ["No rows were left out."]
    lines += map(str, account["notes"])
    return [
        html.Div(assumptions, id="assumptions", className="choices"),
        html.Ul([html.Li(line) for line in lines[: 5 * _MOST_LINES]], id="left-out"),
        fold(
            "Columns",
            html.Div(columns, className="choices"),
            id="columns",
            open=account.get("needs") == "columns",
        ),
    ]


def _chooser(
    name: str, label: str, options: dict[str, str], value: str | None, choices: dict[str, str],
    reason: str = "",
) -> html.Div:  # fmt: skip
    listed = ({"": "Choose…"} if value is None else {}) | options
    items = [
        html.Option(str(text), value=key, selected=key == (value or ""))
        for key, text in list(listed.items())[:_MOST_OPTIONS]
    ]
    kept = {other: text for other, text in choices.items() if not _outdates(name, other)}
    data = attributes(data_choice=name, data_kept=json.dumps(kept))
    parts = [
        html.Label(str(label), htmlFor=f"choice-{name}"),
        html.Select(items, id=f"choice-{name}", **data),
        html.Small(str(reason)),
    ]
    return html.Div(parts, className="needed" if value is None else "")


def _outdates(changed: str, other: str) -> bool:
    """A choice is about one sheet, set of columns or site, and is forgotten when that changes."""
    if changed.startswith("column_"):
        return other in ("site", "driving_lane")
    return changed == "sheet" or (changed, other) == ("site", "driving_lane")
