"""Delimited text: its encoding, its delimiter and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from twolane.observations.reading.choices import ReadError, ReadLog
from twolane.observations.reading.limits import (
    BATCH_BYTES,
    HEAD_ROWS,
    Allowance,
    Batches,
    Row,
    Score,
)

_MAX_LINE_LENGTH = 100_000  # characters
_MAX_LINES_IN_ROW = 10
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def batches(content: io.BytesIO, score: Score, log: ReadLog, allowance: Allowance) -> Batches:
    """The rows, in batches of about BATCH_BYTES of the file."""
    size = max(len(content.getvalue()), 1)
    # Escapes keep apart names that differ only in a byte that the code page lacks.
    text = io.TextIOWrapper(content, _encoding(content, log), errors="backslashreplace")
    delimiter = _delimiter(text.read(200_000), score)
    text.seek(0)
    row_start = 0  # lines before the row that is being read

    def lines() -> Iterator[str]:
        while line := text.readline(_MAX_LINE_LENGTH + 1):
            if len(line) > _MAX_LINE_LENGTH:
                raise ReadError(
                    f"Line {reader.line_num + 1:,} passes the limit of {_MAX_LINE_LENGTH:,} "
                    "characters. A table has a line for each row."
                )
            if reader.line_num - row_start >= _MAX_LINES_IN_ROW:
                raise csv.Error
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != " ")
    batch: list[Row] = []
    batch_end = BATCH_BYTES
    try:
        for row in reader:
            row_start = reader.line_num
            batch.append(row)
            if content.tell() > batch_end:
                allowance.progress(content.tell() / size)
                yield batch
                batch, batch_end = [], content.tell() + BATCH_BYTES
    except csv.Error:
        message = f"Line {row_start + 1:,} has a quotation mark that is never closed."
        raise ReadError(message) from None
    yield batch


def _encoding(content: io.BytesIO, log: ReadLog) -> str:
    whole = content.getvalue()
    for mark, encoding in _MARKS:
        if whole.startswith(mark):
            return encoding
    head = whole[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    pieces = (whole[k : k + BATCH_BYTES] for k in range(0, len(whole), BATCH_BYTES))
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        log.notes.append(
            "The file is not UTF-8, so it was read as Windows-1252. Only names can be affected."
        )
        return "cp1252"
    return "utf-8"


def _delimiter(head: str, score: Score) -> str:
    if "\0" in head.rstrip("\0"):
        raise ReadError("The file holds binary data, not a table. Use CSV, TSV or .xlsx.")
    if re.match(r'\s*(\[\s*)?\{\s*"', head):
        raise ReadError("The file is JSON, not a table. Export the data as CSV or .xlsx.")
    if declared := re.match(r'"?sep=([^"\n])', head, re.IGNORECASE):
        return declared[1]
    lines = head.split("\n")[:HEAD_ROWS]

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows: list[Row] = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 2)
        return score(rows), max(widths.values(), default=0)

    return max("\t;|,", key=merit)
