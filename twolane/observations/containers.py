"""From a file's bytes to rows of cells: text encodings, delimiters and workbooks."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from twolane.observations.choices import Account, ReadError, fold, listed

MAX_BYTES = 25 * 2**20
MAX_UNPACKED_BYTES = 80 * 2**20
MAX_ROWS = 1_100_000
MAX_COLUMNS = 500
HEAD_ROWS = 200  # searched for the headings
_MAX_SHEETS = 50
_SHEET_HEAD_ROWS = 30
_MAX_CELLS = 30_000_000  # with the empty ones, which cost a workbook no bytes

Row = Sequence[Any]
Score = Callable[[list[Row]], int]  # how much the first rows look like detector data

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "a gzip archive. Unpack it first",
    b"%PDF": "a PDF document, not a table. Export the data as CSV or .xlsx",
}


def check_size(size: int) -> None:
    """Refuse a file that is too large, before it is read."""
    if size > MAX_BYTES:
        raise ReadError(
            f"The file is larger than the limit of {MAX_BYTES >> 20} MB. "
            "Export one site or fewer days."
        )


def rows_of(content: bytes, sheet: str | None, score: Score, account: Account) -> Iterator[Row]:
    """Every row of the file in order, empty ones included."""
    check_size(len(content))
    for magic, what in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise ReadError(f"The file is {what}.")
    if content.startswith(b"PK\x03\x04"):
        rows = _workbook_rows(content, sheet, score, account)
    else:
        rows = _text_rows(content, score, account)
    cells = 0
    for number, row in enumerate(rows, start=1):
        cells += len(row)
        if number > MAX_ROWS or any(row[MAX_COLUMNS:]) or cells > _MAX_CELLS:
            raise ReadError(
                f"At row {number:,} the table passes the limit of {MAX_ROWS:,} rows, "
                f"{MAX_COLUMNS} columns or {_MAX_CELLS:,} cells."
            )
        yield row[:MAX_COLUMNS]


def _encoding(content: bytes, account: Account) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        account.notes.append(
            "The file is not UTF-8, so it was read as Windows-1252. Only names can be affected."
        )
        return "cp1252"
    return "utf-8"


def _text_rows(content: bytes, score: Score, account: Account) -> Iterator[Row]:
    # Escapes keep apart names that differ only in a byte that the code page lacks.
    text = io.TextIOWrapper(
        io.BytesIO(content), _encoding(content, account), errors="backslashreplace", newline=None
    )
    head = text.read(200_000)
    if "\0" in head.rstrip("\0"):
        raise ReadError("The file holds binary data, not a table. Use CSV, TSV or .xlsx.")
    lines = head.split("\n")[:HEAD_ROWS]

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows: list[Row] = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 2)
        return score(rows), max(widths.values(), default=0)

    declared = re.match(r'"?sep=([^"\n])', head, re.IGNORECASE)
    delimiter = declared[1] if declared else max("\t;|,", key=merit)
    text.seek(0)
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = 0
    try:
        for row in reader:
            if reader.line_num - line > 10:
                raise csv.Error
            line = reader.line_num
            yield row
    except csv.Error:
        raise ReadError(
            f"Line {line + 1:,} has a quotation mark that is never closed, or a huge cell."
        ) from None


def _workbook_rows(
    content: bytes, sheet: str | None, score: Score, account: Account
) -> Iterator[Row]:
    import openpyxl  # a quarter of a second that a server's start can do without

    try:
        _check_archive(content)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
        sheets: dict[str, Any] = {page.title: page for page in book.worksheets[:_MAX_SHEETS]}
        for page in sheets.values():
            page.reset_dimensions()  # some programs declare a range that is too small
        if sheet is None:
            heads = {t: list(islice(page.values, _SHEET_HEAD_ROWS)) for t, page in sheets.items()}
            title = max(sheets, key=lambda name: score(heads[name]))
        elif not (title := {fold(name): name for name in sheets}.get(fold(sheet), "")):
            message = f"There is no sheet {listed([sheet])}. The sheets are {listed([*sheets])}."
            raise account.ask("sheet", message, [*sheets])
        if len(sheets) > 1:
            reason = "your choice" if sheet else "the first with detector data"
            account.assume("sheet", title, reason, [*sheets])
        yield from sheets[title].values
    except ReadError:
        raise
    except Exception as error:  # a damaged archive can fail in any of the libraries beneath
        raise ReadError(
            f"The workbook is damaged ({type(error).__name__}). Save it again as .xlsx or CSV."
        ) from error


def _check_archive(content: bytes) -> None:
    # zipfile stops at the declared size, so an entry cannot unpack to more than it says.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        names = archive.namelist()
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in names):
        raise ReadError("The file is a zip archive, not an .xlsx workbook. Unpack it, or use CSV.")
    if size > MAX_UNPACKED_BYTES:
        raise ReadError(
            f"The workbook unpacks to {size >> 20:,} MB, past the limit of "
            f"{MAX_UNPACKED_BYTES >> 20} MB. Save it as CSV, or export fewer days."
        )
