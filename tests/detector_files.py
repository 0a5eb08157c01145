"""Made-up detector files, and the real ones where they are at hand."""

import io
import os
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
