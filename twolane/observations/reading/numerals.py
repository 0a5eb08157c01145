"""Numbers as people write them: decimal points or commas, and thousands marks."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.checks import Floats
from twolane.observations.reading.choices import ReadLog, listed, plain

_SPACING = str.maketrans("−", "-", " '’")
_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_EITHER = re.compile(r"[1-9][.,]\d{3}")  # one thousand and some, or one and a bit
_DECIMALS = re.compile(r"([.,])\d+$")
_PLAIN = re.compile(r"-?[0-9]{1,14}(\.[0-9]+)?")
_OTHER = {".": ",", ",": "."}
_MARKS = {"point": ".", "comma": ","}
_FLOW = np.dtype([("value", "f8"), ("mark", "S1")])
UNREADABLE = -math.inf  # NaN stands for a blank


class Numerals:
    """Reads a file's flows and speeds, and gathers what they tell of its decimal mark."""

    def __init__(self) -> None:
        self._doubtful: dict[str, None] = {}  # flows such as 1,234, in the file's order
        self._marks: set[str] = set()  # in the numbers that leave no doubt
        self._has_whole_numbers = False

    def flows(self, cells: list[Any]) -> NDArray[Any]:
        """Each flow's `value`, and its `mark` if that could separate thousands or decimals."""
        texts = (_clean(str(cell)) if isinstance(cell, str | int) else "" for cell in cells)
        marks = []
        for text in texts:
            if is_doubtful := _EITHER.fullmatch(text):
                self._doubtful[text] = None
            else:
                self._note(text)
            marks.append(text[1] if is_doubtful else "")
        values = map(parse_number, cells)
        return np.array([*zip(values, marks, strict=True)], _FLOW)

    def speeds(self, cells: list[Any]) -> Floats:
        """No speed reaches a thousand, so its mark is a decimal mark."""
        if (values := plain_numbers(cells)) is not None:
            for cell in {"." in cell: cell for cell in cells}.values():
                self._note(cell)
            return values
        for cell in cells:
            if isinstance(cell, str):
                self._note(_clean(cell))
        return np.array([parse_number(cell) for cell in cells], np.float64)

    def _note(self, text: str) -> None:
        if text.isdigit():
            self._has_whole_numbers = True
        elif found := _DECIMALS.search(text):
            self._marks.add(found[1])

    def thousands_mark(self, chosen: str | None, log: ReadLog) -> bytes:
        """The mark that makes a flow such as 1,234 over a thousand; `chosen` is the other."""
        if not self._doubtful:
            return b","
        marks = {_MARKS[chosen]} if chosen else self._marks
        used = {text[1] for text in self._doubtful}
        # A program that wrote 1.2 as 1.200 would write 60 as 60.000, so here 1.200 is 1200.
        is_padded = any(text.endswith("0") for text in self._doubtful)
        if not marks and len(used) == 1 and is_padded and self._has_whole_numbers:
            marks = {_OTHER[used.pop()]}
        if len(marks) != 1:
            raise log.ask(
                "decimal",
                f"The flow {listed([*self._doubtful][:1])} could have a decimal mark or a "
                "thousands mark, and the other numbers do not tell which.",
            )
        (mark,) = marks
        reason = "your choice" if chosen else "from the other numbers"
        log.assume("decimal", "point" if mark == "." else "comma", reason)
        return _OTHER[mark].encode()


def flow_values(flows: NDArray[Any], thousands_mark: bytes) -> Floats:
    """The numbers of `Numerals.flows`, now that the marks are understood."""
    return np.where(
        flows["mark"] == thousands_mark, np.round(1000 * flows["value"]), flows["value"]
    )


def plain_numbers(cells: list[Any]) -> Floats | None:
    """The values of cells that are all digits with at most a point, which is fast; else None."""
    try:
        return np.array(cells, np.float64) if all(map(_PLAIN.fullmatch, cells)) else None
    except TypeError:  # a cell that is no text
        return None


def parse_number(cell: Any) -> float:
    """A cell's value, where a lone point or comma is a decimal mark."""
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return float(cell)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e15 else UNREADABLE
    text = "" if cell is None else _clean(str(cell))
    if text.casefold() in _MISSING:
        return math.nan
    if "." in text and "," in text:
        mark = text[max(text.rfind("."), text.rfind(","))]
        text = text.replace(_OTHER[mark], "")
    try:
        value = float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        return UNREADABLE
    return value if abs(value) < 1e15 else UNREADABLE


def _clean(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return plain(text).translate(_SPACING).removeprefix("=").strip('"')
