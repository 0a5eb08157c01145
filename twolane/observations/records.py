"""A file's rows as records of one lane in one interval, before any are judged."""

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twolane.observations import numerals
from twolane.observations.choices import Account, Choices, ReadError, fold, listed, plain
from twolane.observations.containers import HEAD_ROWS, Row, rows_of
from twolane.observations.headings import is_device
from twolane.observations.layout import Layout, find_layout, score
from twolane.observations.times import DAY, parse_times


@dataclass
class _Column:
    """A column as its distinct cells and a code for each row, so each is stored and read once."""

    cells: list[Any]
    codes: NDArray[np.int32]

    def map(self, read: Callable[[Any], float]) -> NDArray[np.float64]:
        return np.array([read(cell) for cell in self.cells], np.float64)[self.codes]

    def fill_down(self) -> bool:
        """Where most cells are blank, as under merged cells, repeat the one above."""
        blank = self.map(lambda cell: not plain(cell)) > 0
        if blank[0] or blank.mean() < 0.45:
            return False
        self.codes = self.codes[np.maximum.accumulate(np.arange(len(blank)) * ~blank)]
        return True


def read_records(content: bytes, choices: Choices, account: Account) -> tuple[pd.DataFrame, Layout]:
    """Columns: row, time, duration, site, lane, flow, speed, faulty, one_class and lane_count."""
    rows = rows_of(content, choices.sheet, score, account)
    head = list(islice(rows, HEAD_ROWS))
    layout = find_layout(head, choices.columns, account)
    numbers, columns = _collect(chain(head[layout.header_row + 1 :], rows), layout)
    by_role = {role: columns[index] for role, index in layout.roles.items()}
    places = [*layout.places, *(k for role, k in layout.roles.items() if role == "direction")]
    for index in {*places, *(k for role, k in layout.roles.items() if role in ("time", "date"))}:
        if columns[index].fill_down():
            heading = listed([layout.headings[index]])
            account.notes.append(f"Blank cells under {heading} were read as the cell above.")
    named_lanes = _names(by_role["lane"]) if "" in layout.lanes else None
    places = [k for k in places if not _is_per_lane(layout.headings[k], columns[k], named_lanes)]
    common = {
        "row": numbers,
        **_times(by_role, choices, account),
        "site": _sites([columns[index] for index in places], len(numbers)),
        **_ndw_flags(by_role),
    }
    flows, speeds = (
        [cell for pair in layout.lanes.values() for cell in columns[pair[k]].cells] for k in (0, 1)
    )
    mark = numerals.decimal_mark(flows, speeds, choices.decimal, account)
    tables = []
    for code, (name, (flow, speed)) in enumerate(layout.lanes.items()):
        lane = named_lanes
        if name:
            lane = pd.Categorical.from_codes(np.full(len(numbers), code), pd.Index([*layout.lanes]))
        values = {
            "flow": columns[flow].map(lambda cell: numerals.parse_number(cell, mark)),
            "speed": columns[speed].map(numerals.parse_number),
        }
        tables.append(pd.DataFrame({**common, "lane": lane, **values}))
    return pd.concat(tables, ignore_index=True), layout


def _collect(rows: Iterator[Row], layout: Layout) -> tuple[NDArray[np.int32], dict[int, _Column]]:
    wanted = sorted({*layout.roles.values(), *layout.places, *chain(*layout.lanes.values())})
    stores: list[tuple[int, dict[Any, int], array[int]]] = [(k, {}, array("i")) for k in wanted]
    numbers, width = array("i"), len(layout.headings)
    for number, row in enumerate(rows, start=layout.header_row + 2):
        if not any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row):
            continue
        # Extra words are notes, and a workbook's cells cannot slip sideways.
        if isinstance(row, list) and re.fullmatch(r"[-\d.\s]+", "".join(row[width:]).strip()):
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


def _times(by_role: dict[str, _Column], choices: Choices, account: Account) -> dict[str, Any]:
    def seconds(role: str, report: Account) -> NDArray[np.float64]:
        return parse_times(by_role[role].cells, choices.date_order, report)[by_role[role].codes]

    time = seconds("time", account)
    duration = (seconds("end", Account()) - time) % DAY if "end" in by_role else np.nan
    if "date" in by_role and not (time > 2 * DAY).any():  # a time of day beside its date
        date = seconds("date", account)
        if "date" in choices.columns or not np.isnan(date).all():  # else, say, days of the week
            time = date // DAY * DAY + time
    return {"time": time, "duration": duration}


def _names(column: _Column) -> "pd.Categorical[Any]":
    """Each row's name; spellings of one name become the first."""
    texts = [_name(cell) for cell in column.cells]
    first = {fold(text): text for text in reversed(texts)}
    codes, names = pd.factorize(np.array([first[fold(text)] for text in texts], object))
    return pd.Categorical.from_codes(codes[column.codes], pd.Index(names))


def _is_per_lane(heading: str, column: _Column, lanes: "pd.Categorical[Any] | None") -> bool:
    if lanes is None or not is_device(heading):
        return False
    return bool(pd.Series(lanes.codes).groupby(column.codes).nunique().max() == 1)


def _sites(columns: list[_Column], size: int) -> "pd.Categorical[Any]":
    """Each row's site: its first place column, joined with any other that tells sites apart."""
    codes, names = np.zeros(size, np.int64), [""]
    for column in map(_names, columns):
        joined, pairs = pd.factorize(codes * len(column.categories) + column.codes)
        if len(pairs) > len(names) or names == [""]:
            parts = (divmod(pair, len(column.categories)) for pair in pairs)
            names = [" · ".join(filter(None, (names[a], column.categories[b]))) for a, b in parts]
            codes = joined
    merged, distinct = pd.factorize(np.array(names, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct))


def _name(cell: Any) -> str:
    text = plain(cell)
    whole, _, fraction = text.replace(",", ".").partition(".")
    # A program that holds lane 1 as a float writes 1.0.
    return whole if whole.isdigit() and fraction == "0" else text


def _ndw_flags(by_role: dict[str, _Column]) -> dict[str, Any]:
    flags: dict[str, Any] = {"faulty": False, "one_class": False, "lane_count": 0}
    for role in ("flow_error", "speed_error"):
        if role in by_role:
            flagged = by_role[role].map(lambda c: fold(c) == "true" or numerals.parse_number(c) > 0)
            flags["faulty"] = flags["faulty"] | (flagged > 0)
    if "category" in by_role:
        whole = ("anyvehicle", "")
        flags["one_class"] = by_role["category"].map(lambda cell: fold(cell) not in whole) > 0
    if "lane_count" in by_role:
        flags["lane_count"] = np.nan_to_num(by_role["lane_count"].map(numerals.parse_number)).clip(
            0, 99
        )
    return flags
