"""Reading roads of three lanes."""

import numpy as np
import pandas as pd
import pytest

from tests.detector_files import csv, day, real_file, wide
from twolane.observations import ReadError, read
from twolane.observations.binning import Totals

TWO = day()
# Lane 1 is the fastest, and lane 3 the slowest.
SLOWEST = (
    day(seed=1).query("lane == 2").assign(lane=3, speed=lambda rows: (0.85 * rows.speed).round(1))
)
THREE = pd.concat([TWO, SLOWEST], ignore_index=True)


def renamed(*names):
    return THREE.assign(lane=THREE.lane.map(dict(enumerate(names, start=1))))


def test_each_lanes_shares_are_ratios_of_its_means():
    rows = THREE.assign(density=np.where(THREE.flow > 0, THREE.flow / THREE.speed, 0))
    by_lane = rows.pivot(index="time", columns="lane")
    groups = by_lane.groupby(by_lane.density.sum(axis=1) // 5)
    means = groups.mean()[groups.size() >= 3]
    observed = read(THREE)
    assert observed.driving_lane == "3"
    for quantity in ("flow", "density"):
        shares = means[quantity].div(means[quantity].sum(axis=1), axis=0)
        for lane, prefix in ((3, ""), (2, "middle_"), (1, "passing_")):
            assert observed.bins[f"{prefix}{quantity}_ratio"].tolist() == pytest.approx(
                shares[lane].tolist()
            )
    assert np.array_equal(Totals.from_json(observed.totals.to_json()).rows, observed.totals.rows)


PICKED = {
    f"{q}{end}": f"{q[0]}{k}x" for k, end in enumerate(("", "2", "3"), 1) for q in ("flow", "speed")
}
SAME = {
    "by names": (renamed("fast", "centre", "slow"), {}),
    "by two names": (renamed("passing", "other", "driving"), {}),
    "by speeds": (renamed("b", "c", "a"), {}),
    "numbered the other way": (renamed("L3", "L2", "L1"), {}),
    "shuffled": (THREE.sample(frac=1, random_state=1), {}),
    "wide": (wide(THREE, "flow lane {}", "speed lane {}"), {}),
    "wide, picked": (wide(THREE, "f{}x", "s{}x"), {"columns": PICKED}),
    "chosen": (THREE, {"driving_lane": "3"}),
}


@pytest.mark.parametrize("shape", SAME)
def test_every_shape_of_file_gives_the_same_bins(shape):
    table, choices = SAME[shape]
    pd.testing.assert_frame_equal(read(csv(table), **choices).bins, read(THREE).bins)


def test_a_time_without_every_lane_is_left_out_whole():
    observed = read(THREE.drop(index=[300, 301, 700]))
    complete = THREE[~THREE.time.isin(THREE.time[[300, 700]])]
    pd.testing.assert_frame_equal(observed.bins, read(complete).bins)
    assert any("no usable row for another lane" in note for note in observed.notes)


REFUSED = {
    "four lanes, with traffic in": (pd.concat([THREE, SLOWEST.assign(lane=4)]), {}),
    "Lane '2' lies between": (THREE, {"driving_lane": "2"}),
    "may have four lanes or more": (renamed(1, 2, 4), {}),
    "which of .* is the middle lane": (renamed("a", "b", "c").assign(speed=100), {}),
    "lane '2' looks faulty": (THREE.assign(speed=THREE.speed.mask(THREE.lane == 2, 5)), {}),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_is_no_three_lane_road_is_refused(reason):
    table, choices = REFUSED[reason]
    with pytest.raises(ReadError, match=reason):
        read(table, **choices)


def test_the_real_export_reads_as_it_comes():
    observed = read(real_file("A13-full-export-3lanes.csv"), site="0131hrr0162ra")
    lightest = observed.bins.iloc[0]
    assert observed.driving_lane == "lane3"
    assert lightest.flow_ratio > lightest.middle_flow_ratio > lightest.passing_flow_ratio
