"""Where things are in a table: its row of headings, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache

from twolane.observations.reading.choices import ReadError, ReadLog, fold, listed, plain
from twolane.observations.reading.formats import Flag, Format, flag_of, format_of
from twolane.observations.reading.headings import Measure, measure, places_in, roles_in
from twolane.observations.reading.limits import MAX_CELL_LENGTH, MAX_COLUMNS, Row, Score
from twolane.observations.reading.series import Series, find_series, what_is_missing
from twolane.observations.reading.time_columns import TIME_PARTS, find_time_columns

_LETTER = re.compile(r"[^\W\d]")
_MAX_SPARE_COLUMNS = 40
_PREVIEW_ROWS, _PREVIEW_CELLS, _PREVIEW_LENGTH = 5, 1000, 30


@dataclass(frozen=True)
class Layout:
    """A table's structure. Columns are given by their index.

    Attributes
    ----------
    headings, plain_headings
        As the user sees them, and in the words that the reader knows.
    places
        The columns that say where a row was measured.
    spare
        Columns with no known role, which may yet tell sites or classes of vehicle apart.
    mentions_mph
        Whether mph occurs elsewhere than in a speed's heading, as in a title.
    """

    header_row: int
    headings: list[str]
    plain_headings: list[str]
    format: Format
    roles: dict[str, int]
    places: list[int]
    series: list[Series]
    flags: dict[int, Flag]
    spare: list[int]
    mentions_mph: bool

    @property
    def has_flows(self) -> bool:
        """If not, each row can only be a single vehicle."""
        return self.series[0].flow is not None

    def measures(self, quantity: str) -> dict[str, Measure]:
        """What the heading of each "flow" or "speed" column says."""
        columns = (getattr(series, quantity) for series in self.series if series.is_used)
        return {self.headings[k]: measure(self.plain_headings[k]) for k in columns if k is not None}


def scorer() -> Score:
    """Counts the kinds of column that the best of some rows names. Use one for each file."""
    quantity = cache(lambda heading: measure(heading).quantity)

    @cache
    def kinds(words: tuple[str, ...]) -> int:
        named = format_of([*words]).plain_headings([*words])
        roles = {"time" if role == "hour" else role for role in roles_in(named)} - {*TIME_PARTS}
        return len({*roles, *map(quantity, named)} - {None})

    def words_in(row: Row) -> tuple[str, ...]:
        cells = row[:MAX_COLUMNS] if len(row) > 1 else ()
        return tuple(_texts([c for c in cells if isinstance(c, str) and _LETTER.search(c)]))

    return lambda rows: max((kinds(words_in(row)) for row in rows), default=0)


def find_layout(rows: list[Row], chosen: dict[str, str], score: Score, log: ReadLog) -> Layout:
    """Find the headings among a file's first rows, and give each needed column its role."""
    header_row, written = _headings(rows, score)
    headings = log.headings = _distinct(written)
    data = [row for row in rows[header_row + 1 :] if any(_texts(row))]
    sample = [[row[k] if k < len(row) else None for row in data] for k in range(len(headings))]
    log.first_rows = [
        [text[:_PREVIEW_LENGTH] for text in _texts(row[: len(headings)])]
        for row in data[: min(_PREVIEW_ROWS, _PREVIEW_CELLS // len(headings))]
    ]
    export = format_of(written)
    meant = export.plain_headings(written)
    picked = {role: _find(name, headings) for role, name in chosen.items()}
    found = {**find_time_columns(meant, sample, picked), **picked}
    roles = {role: index for role, index in found.items() if index is not None}
    places = [k for k in places_in(meant) if k not in picked.values()]
    if "site" in picked:
        places = [roles["site"]] if "site" in roles else []
    series = find_series(meant, headings, roles, picked)

    shown = roles | ({"site": places[0]} if places else {})
    for suffix, one in zip(("", "2", "3"), (one for one in series if one.is_used), strict=False):
        pair = {f"flow{suffix}": one.flow, f"speed{suffix}": one.speed}
        shown |= {role: index for role, index in pair.items() if index is not None}
    log.columns = {role: headings[index] for role, index in shown.items()}
    if message := what_is_missing(series, roles, headings, sample):
        raise ReadError(message, needs="columns")

    used = {*roles.values(), *places, *(k for one in series for k in (one.flow, one.speed))}
    others = [k for k in range(len(headings)) if k not in used and not measure(meant[k]).quantity]
    flags = {k: flag for k in others if (flag := flag_of(meant[k], sample[k]))}
    spare = [k for k in others if k not in flags][:_MAX_SPARE_COLUMNS]
    mph = any(measure(cell).unit == "mph" for row in rows[: header_row + 2] for cell in _texts(row))
    return Layout(header_row, headings, meant, export, roles, places, series, flags, spare, mph)


def _texts(row: Row) -> list[str]:
    return [plain(cell)[:MAX_CELL_LENGTH] for cell in row[:MAX_COLUMNS]]


def _headings(rows: list[Row], score: Score) -> tuple[int, list[str]]:
    """The last row of the headings, and their texts, with the units from any row beneath."""
    header_row = _header_row(rows, score)
    written = _texts(rows[header_row])
    following = _texts(rows[header_row + 1]) if header_row + 1 < len(rows) else []
    if any(measure(cell).unit for cell in following) and not re.search(r"\d:", "".join(following)):
        header_row += 1
        for index, cell in enumerate(following[: len(written)]):
            is_unit = measure(cell).unit or re.fullmatch(r"\W*(s|min|h)\W*", cell)
            written[index] += f" ({cell.strip('()[]')})" if is_unit else ""
    return header_row, written


def _header_row(rows: list[Row], score: Score) -> int:
    widths = [sum(map(bool, _texts(row))) for row in rows]
    if not any(widths):
        raise ReadError("The file is empty.")
    kinds = [score([row]) for row in rows]
    if max(kinds) >= 3:
        return kinds.index(max(kinds))
    usual = Counter(width for width in widths if width).most_common(1)[0][0]
    first = next(index for index, width in enumerate(widths) if width >= usual)
    cells = _texts(rows[first])
    if sum(cell[:1].isdigit() for cell in cells) > usual / 2:
        raise ReadError(
            f"Row {first + 1} starts the data ({listed(cells, 4)}), but there are no headings "
            "above it. Add a row such as: time, lane, flow, speed."
        )
    return first


def _distinct(headings: list[str]) -> list[str]:
    counts = Counter(map(fold, headings))
    return [
        heading if heading and counts[fold(heading)] == 1 else f"{heading} #{number}".strip()
        for number, heading in enumerate(headings, start=1)
    ]


def _find(name: str, headings: list[str]) -> int | None:
    """The column that the user named; an empty name means none."""
    if name in ("", None):
        return None
    if fold(name) not in map(fold, headings):
        message = f"There is no column {listed([name])}. The headings are {listed(headings, 12)}."
        raise ReadError(message, needs="columns")
    return [fold(heading) for heading in headings].index(fold(name))
