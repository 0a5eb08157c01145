import math

import numpy as np
import pytest

from tests import reference
from twolane import Model, exact, sweep
from twolane.theory import landmarks


def test_capacity_is_the_highest_point_of_a_fine_grid():
    rho = np.linspace(0, 2, 200_001)
    for model in reference.random_models(5, seed=7):
        flows = exact.flow(model, rho)
        assert exact.capacity(model) == pytest.approx(flows.max(), abs=1e-8)
        assert exact.critical_density(model) == pytest.approx(rho[flows.argmax()], abs=1e-4)


def test_turning_points_without_overtaking():
    points = landmarks.turning_points(Model(u11=0))
    assert np.array(points) == pytest.approx(np.array([(0.5, 0.15), (1, 0), (1.5, 0.1)]))


def test_simulated_lanes_carry_equal_flow_at_the_inversion_density():
    vehicles = round(1000 * landmarks.inversion_density(Model()))
    row = sweep(Model(), sites=1000, vehicles=[vehicles], warmup=3000, sweeps=5000).iloc[0]
    assert row.flow_ratio == pytest.approx(0.5, abs=0.003 + 4 * row.flow_ratio_se)


def test_no_inversion_when_the_driving_lane_is_favoured():
    assert math.isnan(landmarks.inversion_density(Model(delta=0.3, gamma=0.3)))
