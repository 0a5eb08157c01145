"""Made-up detector files, and the real ones where they are at hand."""

import io
import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.servers import ROOT


def real_file(name):
    """The NDW files are not part of the project; TWOLANE_TEST_DATA names their folder."""
    path = Path(os.environ.get("TWOLANE_TEST_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"{name} is not here; set TWOLANE_TEST_DATA to the folder that holds it")
    return path


def day(seed=0, start="2024-05-13"):
    """A day of five-minute rows in the long layout; lane 2 is the slower."""
    rng = np.random.default_rng(seed)
    time = pd.date_range(start, periods=288, freq="5min")
    density = 1 + 45 * np.sin(np.linspace(0, np.pi, 288)) ** 4 * rng.uniform(0.8, 1, 288)
    lanes = []
    for lane, top_speed, share in ((1, 120, density / (density + 6)), (2, 100, 1)):
        speed = (top_speed * (1 - density / 70)).round(1)
        flow = 12 * rng.poisson(density * share * speed / 12)
        speed = np.where(flow > 0, speed, -1)
        lanes.append(pd.DataFrame({"time": time, "lane": lane, "flow": flow, "speed": speed}))
    return pd.concat(lanes).sort_values(["time", "lane"], ignore_index=True)


def wide(long, flow, speed, flow_factor=1, speed_factor=1, time="time", **extra):
    """A column for each lane's flow and speed; `flow` and `speed` are formats of their headings."""
    table = long.pivot(index="time", columns="lane")
    columns = {time: table.index}
    for lane in table.flow.columns:
        columns[flow.format(lane)] = table.flow[lane].to_numpy() * flow_factor
        columns[speed.format(lane)] = table.speed[lane].to_numpy() * speed_factor
    return pd.DataFrame(columns | extra)


def csv(table, encoding="utf-8", **options):
    return table.to_csv(index=False, lineterminator="\n", **options).encode(encoding)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(content := io.BytesIO())
    return content.getvalue()


def rows(table):
    return [table.columns, *table.itertuples(index=False)]


def with_part(content, name, change):
    """A workbook with `change` applied to one of its parts."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(changed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return changed.getvalue()


def with_unused_styles(content, count):
    more = b"<xf/>" * count + b"</cellXfs>"
    return with_part(content, "xl/styles.xml", lambda xml: xml.replace(b"</cellXfs>", more))
