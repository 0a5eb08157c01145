"""How large a file may be, and the batches in which it is read so that memory stays small."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from twolane.observations.reading.choices import ReadError

MAX_BYTES = 25 * 2**20
MAX_UNPACKED_BYTES = 80 * 2**20
MAX_ROWS = 1_100_000
MAX_COLUMNS = 500
MAX_CELLS = 30_000_000  # with the empty ones, which cost a workbook no bytes
MAX_SITES = 500
MAX_CELL_LENGTH = 200  # characters; the rest of a name is cut off
HEAD_ROWS = 200  # searched for the headings, and sampled for what each column holds
BATCH_BYTES = 2**17
BATCH_CELLS = 10_000

Row = Sequence[Any]  # a list if it comes from text, where a stray delimiter can shift the cells
Batches = Generator[list[Row], None, None]
Score = Callable[[list[Row]], int]  # how much the first rows look like detector data


@dataclass(frozen=True)
class Allowance:
    """What one reading may use. A server allows less than these defaults.

    Attributes
    ----------
    workbook_bytes
        The memory of the process that opens a workbook.
    records
        The most rows of one site, where a row with several lanes counts once for each.
    progress
        Takes the fraction of the file read so far, and may raise to stop the reading.
    """

    workbook_bytes: int = 2**30
    records: int = MAX_CELLS
    progress: Callable[[float], None] = lambda fraction: None


def check_size(size: int) -> None:
    """Refuse a file that is too large, before it is read."""
    if size > MAX_BYTES:
        raise ReadError(
            f"The file is larger than the limit of {MAX_BYTES >> 20} MB. "
            "Export one site or fewer days."
        )
