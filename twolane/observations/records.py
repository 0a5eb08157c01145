"""A file's rows as records of one lane in one interval, before any are judged."""

from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twolane.observations import headings, numerals
from twolane.observations.choices import Account, Choices, ReadError, fold, plain
from twolane.observations.containers import HEAD_ROWS, Row, rows_of
from twolane.observations.headings import Layout
from twolane.observations.times import DAY, parse_times


@dataclass
class _Column:
    """A column as its distinct cells and a code for each row, so each is stored and read once."""

    cells: list[Any]
    codes: NDArray[np.int32]

    def map(self, read: Callable[[Any], float]) -> NDArray[np.float64]:
        return np.array([read(cell) for cell in self.cells], np.float64)[self.codes]


def read_records(content: bytes, choices: Choices, account: Account) -> tuple[pd.DataFrame, Layout]:
    """Columns: row, time, site, lane, flow, speed, faulty, one_class and lane_count."""
    rows = rows_of(content, choices.sheet, headings.score, account)
    head = list(islice(rows, HEAD_ROWS))
    layout = headings.find_layout(head, choices.columns, account)
    numbers, columns = _collect(chain(head[layout.header_row + 1 :], rows), layout)
    by_role = {role: columns[index] for role, index in layout.roles.items()}
    common = {
        "row": numbers,
        "time": _times(by_role, choices, account),
        "site": _names([by_role[r] for r in ("site", "direction") if r in by_role], len(numbers)),
        **_ndw_flags(by_role),
    }
    flows, speeds = (
        [cell for pair in layout.lanes.values() for cell in columns[pair[k]].cells] for k in (0, 1)
    )
    mark = numerals.decimal_mark(flows, speeds, choices.decimal, account)
    tables = []
    for code, (name, (flow, speed)) in enumerate(layout.lanes.items()):
        if name:
            lane = pd.Categorical.from_codes(np.full(len(numbers), code), pd.Index([*layout.lanes]))
        else:
            lane = _names([by_role["lane"]], len(numbers))
        values = {
            "flow": columns[flow].map(lambda cell: numerals.parse_number(cell, mark)),
            "speed": columns[speed].map(numerals.parse_number),
        }
        tables.append(pd.DataFrame({**common, "lane": lane, **values}))
    return pd.concat(tables, ignore_index=True), layout


def _collect(rows: Iterator[Row], layout: Layout) -> tuple[NDArray[np.int32], dict[int, _Column]]:
    wanted = sorted({*layout.roles.values(), *chain(*layout.lanes.values())})
    stores: list[tuple[int, dict[Any, int], array[int]]] = [(k, {}, array("i")) for k in wanted]
    numbers, width = array("i"), len(layout.headings)
    for number, row in enumerate(rows, start=layout.header_row + 2):
        if not any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row):
            continue
        # Only text can slip sideways; a workbook's extra cells are notes.
        if isinstance(row, list) and "".join(row[width:]).strip():
            raise ReadError(
                f"Row {number:,} has {len(row)} values under {width} headings, so its columns "
                "cannot be told apart. A decimal comma in a comma-separated file does that: save "
                "it with semicolons."
            )
        numbers.append(number)
        for index, known, codes in stores:
            codes.append(known.setdefault(row[index] if index < len(row) else None, len(known)))
    if not numbers:
        raise ReadError("The file has headings but no rows of data.")
    columns = {k: _Column([*known], np.array(codes, np.int32)) for k, known, codes in stores}
    return np.array(numbers, np.int32), columns


def _times(by_role: dict[str, _Column], choices: Choices, account: Account) -> NDArray[np.float64]:
    def seconds(role: str) -> NDArray[np.float64]:
        return parse_times(by_role[role].cells, choices.date_order, account)[by_role[role].codes]

    time = seconds("time")
    if "date" in by_role and not (time > 2 * DAY).any():  # a time of day beside its date
        return seconds("date") // DAY * DAY + time
    return time


def _names(columns: list[_Column], size: int) -> "pd.Categorical[Any]":
    """Each row's name, made of the columns that vary; spellings of one name become the first."""
    codes, names = np.zeros(size, np.int64), [""]
    for column in columns:
        texts = [_name(cell) for cell in column.cells]
        first = {fold(text): text for text in reversed(texts)}
        if column is not columns[0] and len(first.keys() - {""}) < 2:
            continue
        own, spellings = pd.factorize(np.array([first[fold(text)] for text in texts], object))
        codes, pairs = pd.factorize(codes * len(spellings) + own[column.codes])
        parts = (divmod(pair, len(spellings)) for pair in pairs)
        names = [" · ".join(filter(None, (names[a], spellings[b]))) for a, b in parts]
    merged, distinct = pd.factorize(np.array(names, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct))


def _name(cell: Any) -> str:
    text = plain(cell)
    whole, _, fraction = text.replace(",", ".").partition(".")
    # A program that holds lane 1 as a float writes 1.0.
    return whole if whole.isdigit() and fraction == "0" else text


def _ndw_flags(by_role: dict[str, _Column]) -> dict[str, Any]:
    flags: dict[str, Any] = {"faulty": False, "one_class": False, "lane_count": np.nan}
    for role in ("flow_error", "speed_error"):
        if role in by_role:
            flagged = by_role[role].map(lambda c: fold(c) == "true" or numerals.parse_number(c) > 0)
            flags["faulty"] = flags["faulty"] | (flagged > 0)
    if "category" in by_role:
        whole = ("anyvehicle", "")
        flags["one_class"] = by_role["category"].map(lambda cell: fold(cell) not in whole) > 0
    if "lane_count" in by_role:
        flags["lane_count"] = by_role["lane_count"].map(numerals.parse_number)
    return flags
