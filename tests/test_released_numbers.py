"""A seed gives the numbers that it gave in the first release, f970010, from which these come."""

import pytest

from twolane import Model, open_road, sweep

PLAN = {"sites": 37, "runs": 3, "warmup": 11, "sweeps": 200, "seed": 7}
RELEASED = {
    Model(): {
        "random": [0.306306306306, 0.429117647059, 0.5005, 0.00284783025551],
        "parallel": [0.402567567568, 0.441423296408, 0.489555555556, 0.0032469948272],
        "open": [0.318728070175, 0.591666666667, 0.306666666667, 0.0054814034077],
    },
    Model(0.3, 0.9, 0.7, 0.4, 0.2, u21=0.9): {
        "random": [0.266936936937, 0.601248734391, 0.526722222222, 0.00991758507041],
        "parallel": [0.350495495495, 0.539776378358, 0.517777777778, 0.00441096574244],
        "open": [0.280438596491, 0.645, 0.36, 0.00594358933912],
    },
}


@pytest.mark.parametrize("model", RELEASED)
@pytest.mark.parametrize("update", ["random", "parallel"])
def test_a_sweep(model, update):
    row = sweep(model, vehicles=[30], update=update, **PLAN).iloc[0]
    found = [row.flow, row.flow_ratio, row.density_ratio, row.flow_se]
    assert found == pytest.approx(RELEASED[model][update], rel=1e-10)


@pytest.mark.parametrize("model", RELEASED)
def test_an_open_road(model):
    road = open_road(model, upstream=1.2, downstream=0.4, **PLAN)
    found = [road.flow, road.driving_profile[5], road.passing_profile[-1], road.flow_se]
    assert found == pytest.approx(RELEASED[model]["open"], rel=1e-10)
