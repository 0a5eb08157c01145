"""XML as SUMO writes it: an element under the root for each row, and an attribute for each cell."""

import io
import re
from xml.parsers import expat

from twolane.observations.reading.choices import ReadError, listed
from twolane.observations.reading.limits import BATCH_BYTES, MAX_COLUMNS, Allowance, Batches, Row

_FEWEST_ATTRIBUTES = 3
# Expat keeps every open element, every name, and the whole of the tag that it is reading.
_MAX_DEPTH = 50
_MAX_NAMES = 2 * MAX_COLUMNS
_MAX_TAG_BYTES = 2 * BATCH_BYTES


def is_xml(start: bytes) -> bool:
    """Whether a file's first bytes, in UTF-8 or UTF-16, open an XML or HTML document."""
    opening = rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!|[\w:.-]+(\s[^<>]*)?>\s*<)"
    return re.match(opening, start.replace(b"\0", b"")) is not None


def batches(content: io.BytesIO, allowance: Allowance) -> Batches:
    """The attributes' names, and then the rows. The first row decides the element and names."""
    size, parser = len(content.getvalue()), expat.ParserCreate()
    batch: list[Row] = []
    open_tags: list[str] = []
    root, row_tag, names = "", "", []

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal root, row_tag, names
        root = root or tag
        if len(open_tags) == 1 and not row_tag and len(attributes) >= _FEWEST_ATTRIBUTES:
            row_tag, names = tag, [*attributes]
            batch.append(tuple(names))
        if len(open_tags) == 1 and tag == row_tag and len(attributes) >= len(names) / 2:
            batch.append(tuple(map(attributes.get, names)))
        open_tags.append(tag)
        if len(open_tags) > _MAX_DEPTH:
            raise _no_table(root)

    def document_type(name: str, *_: object) -> None:
        raise _no_table(name)  # it could define entities that expand without end

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_tags.pop()
    parser.StartDoctypeDeclHandler = document_type
    try:
        while piece := content.read(BATCH_BYTES):
            parser.Parse(piece)
            unparsed = content.tell() - parser.CurrentByteIndex
            if unparsed > _MAX_TAG_BYTES or len(parser.intern) > _MAX_NAMES:
                raise _no_table(root)
            allowance.progress(content.tell() / size)
            yield batch
            batch = []
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: its encoding
        if isinstance(error, ReadError):
            raise
        raise ReadError(
            f"The XML is damaged or cut off ({error}). If a simulation wrote it, let that finish."
        ) from None
    if not row_tag:
        raise _no_table(root)
    yield batch


def _no_table(root: str) -> ReadError:
    return ReadError(
        f"The file is an XML or HTML document ({listed([root])}) with no rows of detector data. "
        "Of XML, the output of SUMO's induction loops is read; export anything else as CSV."
    )
