"""Numbers as people write them: decimal points or commas, and thousands marks."""

import math
import re
from collections.abc import Iterable
from typing import Any

from twolane.observations.choices import Account, listed, plain

_SPACING = str.maketrans("−", "-", " '’")
_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_EITHER = re.compile(r"[1-9][.,]\d{3}")  # one thousand and some, or one and a bit
_OTHER = {".": ",", ",": "."}
_MARKS = {"point": ".", "comma": ","}
UNREADABLE = -math.inf  # NaN stands for a blank


def decimal_mark(
    flows: Iterable[Any], speeds: Iterable[Any], chosen: str | None, account: Account
) -> str:
    """The file's decimal mark, which decides whether a flow of 1,234 is over a thousand."""
    texts = [_clean(str(cell)) for cell in flows if isinstance(cell, str | int)]
    doubtful = [text for text in texts if _EITHER.fullmatch(text)]
    if not doubtful:
        return "."
    if chosen:
        account.assume("decimal", chosen, "your choice")
        return _MARKS[chosen]
    telling = [text for text in texts if not _EITHER.fullmatch(text)]
    telling += [_clean(cell) for cell in speeds if isinstance(cell, str)]
    marks = {found[1] for text in telling if (found := re.search(r"([.,])\d+$", text))}
    used = {text[1] for text in doubtful}
    # Whatever pads 1.2 to 1.200 would not leave 60 bare.
    padded = any(text.endswith("0") for text in doubtful)
    if not marks and len(used) == 1 and padded and any(re.fullmatch(r"\d+", t) for t in telling):
        marks = {_OTHER[used.pop()]}
    if len(marks) != 1:
        raise account.ask(
            "decimal",
            f"The flow {listed(doubtful[:1])} could have a decimal mark or a thousands mark, and "
            "the other numbers do not tell which.",
        )
    mark = marks.pop()
    account.assume("decimal", "point" if mark == "." else "comma", "from the other numbers")
    return mark


def parse_number(cell: Any, mark: str | None = None) -> float:
    """A cell's value. Without `mark`, a lone point or comma is a decimal mark, as in any speed."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e15 else UNREADABLE
    text = "" if cell is None else _clean(str(cell))
    if text.casefold() in _MISSING:
        return math.nan
    if "." in text and "," in text:
        mark = text[max(text.rfind("."), text.rfind(","))]
        text = text.replace(_OTHER[mark], "")
    elif mark and _EITHER.fullmatch(text):
        text = text.replace(_OTHER[mark], "")
    try:
        value = float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        return UNREADABLE
    return value if abs(value) < 1e15 else UNREADABLE


def _clean(text: str) -> str:
    return plain(text).translate(_SPACING).removeprefix("=").strip('"')
