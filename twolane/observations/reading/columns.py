"""A table's columns, kept as numbers while its text streams past."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolane.observations.reading.choices import ReadError, fold, plain
from twolane.observations.reading.formats import Flag
from twolane.observations.reading.layout import Layout
from twolane.observations.reading.limits import MAX_CELL_LENGTH, MAX_CELLS, MAX_SITES, Row
from twolane.observations.reading.numerals import Numerals
from twolane.observations.reading.time_columns import TIME_PARTS
from twolane.observations.reading.times import TimeCells

_MAX_NAMES = 4 * MAX_SITES  # a site can have a detector for each lane
_ONLY_NUMBERS = re.compile(r"[-\d.\s]+")


class Column:
    """Each batch's distinct cells, read once by `parse`, and a small code for each row."""

    def __init__(self, parse: Callable[[list[Any]], NDArray[Any]]) -> None:
        self._parse, self._kind = parse, parse([]).dtype
        # Two buffers, as the memory of many small arrays is not given back when they are freed.
        self._values, self._codes = bytearray(), bytearray()
        self._batches: list[tuple[int, int, Any]] = []  # first value, rows, and the codes' type

    def add(self, cells: Sequence[Any]) -> None:
        """Append a batch."""
        code_of = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        kind = np.min_scalar_type(len(code_of))
        self._batches.append((len(self._values) // self._kind.itemsize, len(cells), kind))
        self._codes += np.fromiter(map(code_of.get, cells), kind, len(cells)).tobytes()
        self._values += self._parse([*code_of]).tobytes()

    @property
    def values(self) -> NDArray[Any]:
        """What `parse` gave, for all batches."""
        return np.frombuffer(self._values, self._kind)

    def by_row(self, values: NDArray[Any] | None = None) -> NDArray[Any]:
        """Each row's value, out of `values` if these stand in for the column's own."""
        values = self.values if values is None else values
        result, row, byte = np.empty(sum(rows for _, rows, _ in self._batches), values.dtype), 0, 0
        for first, rows, kind in self._batches:
            result[row : row + rows] = values[first:][np.frombuffer(self._codes, kind, rows, byte)]
            row, byte = row + rows, byte + rows * kind.itemsize
        return result

    def fill_down(self, is_blank: NDArray[np.bool_]) -> bool:
        """Where most rows are blank, as under merged cells, repeat the cell above."""
        blank = self.by_row(is_blank)
        if blank[0] or blank.mean() < 0.45:
            return False
        above = np.maximum.accumulate(np.arange(len(blank), dtype=np.int32) * ~blank)
        codes = self.by_row(np.arange(len(is_blank), dtype=np.int32))[above]
        self._codes, self._batches = bytearray(codes), [(0, len(codes), codes.dtype)]
        return True


class Names(Column):
    """Its values are indices into `names`, where the spellings of one name become the first."""

    def __init__(self, most: int = _MAX_NAMES) -> None:
        super().__init__(self._indices)
        self.names = [""]
        self.has_too_many = False
        self._index_of, self._most = {"": 0}, most

    def _indices(self, cells: list[Any]) -> NDArray[np.int16]:
        indices = np.zeros(len(cells), np.int16)
        for k, cell in enumerate(cells):
            # A program that holds lane 1 as a float writes 1.0.
            name = re.sub(r"^(\d+)[.,]0$", r"\1", plain(cell)[:MAX_CELL_LENGTH])
            if fold(name) not in self._index_of:
                if len(self.names) > self._most:
                    self.has_too_many = True
                    break
                self._index_of[fold(name)] = len(self.names)
                self.names.append(name)
            indices[k] = self._index_of[fold(name)]
        return indices


class Times(Column):
    """Its values are those of `TimeCells.split`."""

    def __init__(self) -> None:
        self.cells = TimeCells()
        super().__init__(self.cells.split)


@dataclass
class Table:
    """The rows that are not empty. `row` has their numbers in the file; the keys are indices."""

    row: NDArray[np.int32]
    times: dict[int, Times]
    names: dict[int, Names]
    flows: dict[int, Column]
    speeds: dict[int, Column]
    flags: dict[int, Column]
    numerals: Numerals


def collect(batches: Iterable[list[Row]], layout: Layout) -> Table:
    """Read the rows beneath the headings."""
    table, numbers = _empty_table(layout), array("i")
    width, first, cells = len(layout.headings), layout.header_row + 2, 0
    for batch in batches:
        kept = [k for k, row in enumerate(batch) if _has_content(row, width, first + k)]
        numbers.extend(first + k for k in kept)
        first += len(batch)
        groups = (table.times, table.names, table.flows, table.speeds, table.flags)
        if (cells := cells + len(kept) * len(set().union(*groups))) > MAX_CELLS:
            raise ReadError(
                f"With its empty ones, the table passes the limit of {MAX_CELLS:,} cells."
            )
        columns = zip_longest(*(batch[k] for k in kept))
        for index in range(width if kept else 0):
            column = next(columns, None) or (None,) * len(kept)
            for group in groups:
                if index in group:
                    group[index].add(column)
        for index in layout.spare:
            if index in table.names and table.names[index].has_too_many:
                del table.names[index]  # a measure, and no label
    table.row = np.frombuffer(numbers, np.int32)
    if len(table.row) == 0:
        raise ReadError("The file has headings but no rows of data.")
    return table


def _empty_table(layout: Layout) -> Table:
    def flag_column(flag: Flag) -> Column:
        return Column(lambda cells: np.array([flag.is_raised(cell) for cell in cells], bool))

    roles, numerals = layout.roles, Numerals()
    timed = [roles[role] for role in ("time", "end", "date", *TIME_PARTS) if role in roles]
    named = [roles[role] for role in ("lane", "direction", "class", "lane_count") if role in roles]
    return Table(
        row=np.zeros(0, np.int32),
        times={k: Times() for k in timed},
        names={k: Names() for k in named + layout.places}
        | {k: Names(MAX_SITES) for k in layout.spare},
        flows={one.flow: Column(numerals.flows) for one in layout.series if one.flow is not None},
        speeds={
            one.speed: Column(numerals.speeds) for one in layout.series if one.speed is not None
        },
        flags={k: flag_column(flag) for k, flag in layout.flags.items()},
        numerals=numerals,
    )


def _has_content(row: Row, width: int, number: int) -> bool:
    if not isinstance(row, list):
        return any(cell.strip() if isinstance(cell, str) else cell is not None for cell in row)
    if len(row) > width and _ONLY_NUMBERS.fullmatch("".join(row[width:]).strip()):  # not a remark
        raise ReadError(
            f"Row {number:,} has {len(row)} values under {width} headings, so its columns "
            "cannot be told apart. A decimal comma in a comma-separated file does that: save "
            "it with semicolons."
        )
    return bool("".join(row).strip())
