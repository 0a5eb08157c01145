"""Files within every limit on size, each made to cost as much memory as its kind can."""

import numpy as np

from tests.detector_files import day, rows, with_part, with_unused_styles, workbook
from twolane.observations.reading.limits import MAX_BYTES

RANDOM = np.random.default_rng(0)
SHEET = "xl/worksheets/sheet1.xml"


def _table(heading, *columns):
    lines = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    content = "\n".join([heading, *lines]).encode()[:MAX_BYTES]
    return content[: content.rindex(b"\n") + 1]


def _traffic(count, decimals, lane_rows=1):
    speeds = (RANDOM.uniform(85, 110, count) + 15 * (np.arange(count) // lane_rows % 2)).round(
        decimals
    )
    return RANDOM.integers(1, 99, count).tolist(), speeds


def minutes(count=1_090_000):
    time, lane = 60 * (np.arange(count) // 2), np.arange(count) % 2 + 1
    return _table("time (s),lane,flow (veh/3 min),speed", time, lane, *_traffic(count, 4))


def vehicles(count=1_090_000):
    time = RANDOM.exponential(2, count).cumsum().round(3)
    return _table("time,lane,speed", time, np.arange(count) % 2 + 1, _traffic(count, 5)[1])


def classes(count=1_090_000):
    k = np.arange(count)
    labels = (300 * (k // 4), k // 2 % 2 + 1, np.array(["a", "b"])[k % 2])
    return _table("time,lane,type,count,speed", *labels, *_traffic(count, 1, lane_rows=2))


def wide(count):
    heading = "time,flow slow (veh/3 min),speed slow,flow fast (veh/3 min),speed fast"
    return _table(heading, 300 * np.arange(count), *_traffic(count, 6), *_traffic(count, 6))


def many_columns(count=45_000):
    heading = ",".join(["time", *(f"count{k},speed{k}" for k in range(1, 250))])
    return _table(heading, 60 * np.arange(count), [f"9,99,8,110{',' * 494}"] * count)


def long_names(count=270):
    names = [f"🚗{k}" + "x" * 90_000 for k in range(count)]
    return _table("time,lane,flow,speed,site", *[range(0, 60 * count, 60)] * 4, names)


def sumo(count=250_000):
    row = '<interval begin="{}" end="{}" id="e_{}" nVehContrib="9" flow="540" speed="{:.2f}"/>\n'
    lines = (
        row.format(k // 2 * 60, k // 2 * 60 + 60, k % 2, RANDOM.uniform(25, 30) + 4 * (k % 2))
        for k in range(count)
    )
    return f"<detector>\n{''.join(lines)}</detector>".encode()


def _with_rows(xml):
    book = workbook(Data=[["time", "lane", "count", "speed"]])
    return with_part(book, SHEET, lambda old: old.replace(b"</sheetData>", xml + b"</sheetData>"))


def long_workbook(count):
    row = "<row>" + "<c><v>{}</v></c>" * 4 + "</row>"
    cells = zip(range(count), *_traffic(count, 3), strict=True)
    return _with_rows("".join(row.format(k // 2 * 300, k % 2, q, v) for k, q, v in cells).encode())


FILES = {
    "a year of minutes": minutes,
    "single vehicles": vehicles,
    "rows by class": classes,
    "wide": lambda: wide(550_000),
    "wide, and too long": lambda: wide(900_000),
    "499 columns": many_columns,
    "long names": long_names,
    "SUMO's XML": sumo,
    "xlsx, 100,000 rows": lambda: long_workbook(100_000),
    "xlsx, 80 MB unpacked": lambda: long_workbook(880_000),
    "xlsx, a million styles": lambda: with_unused_styles(workbook(Data=rows(day())), 10**6),
    "xlsx, a far cell": lambda: _with_rows(b'<row r="999999"><c r="SF999999"><v>1</v></c></row>'),
    "xlsx, one endless row": lambda: _with_rows(
        b"<row>" + b"<c><v>1</v></c>" * 5 * 10**6 + b"</row>"
    ),
}
