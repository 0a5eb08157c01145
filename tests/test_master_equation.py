import math

import pytest

from tests import reference
from twolane import Model, exact


@pytest.mark.parametrize("row", reference.SMALL_RINGS)
def test_reference_values(row):
    assert exact.ring_lanes(Model(), *row[:2]) == pytest.approx(row[2:], abs=1e-10)


@pytest.mark.parametrize(("sites", "vehicles"), [(2, 2), (3, 2), (4, 5), (5, 4)])
def test_agrees_with_the_dense_solver_for_any_u21(sites, vehicles):
    for model in reference.random_models(3, seed=sites, free_u21=True):
        expected = reference.solve_ring(model, sites, vehicles)
        assert exact.ring_lanes(model, sites, vehicles) == pytest.approx(expected, abs=1e-10)


def test_the_largest_ring_has_the_product_measures_flow():
    expected = exact.ring_flow(Model(), 8, 8)
    assert exact.ring_lanes(Model(), 8, 8).flow == pytest.approx(expected, abs=1e-10)


def test_empty_full_and_lone_vehicle():
    nan = math.nan
    assert exact.ring_lanes(Model(), 4, 0) == pytest.approx((0, nan, nan), nan_ok=True)
    assert exact.ring_lanes(Model(), 4, 8) == pytest.approx((0, nan, 0.5), nan_ok=True)
    assert exact.ring_lanes(Model(), 4, 1) == pytest.approx((0.15, 1, 1))


def test_a_larger_ring_is_refused():
    with pytest.raises(ValueError, match="sites must be a whole number from 2 to 8"):
        exact.ring_lanes(Model(), 9, 3)


@pytest.mark.parametrize(
    ("model", "vehicles"), [(Model(delta=0), 1), (Model(u10=0), 2), (Model(), 9)]
)
def test_a_steady_state_that_is_not_unique_is_refused(model, vehicles):
    with pytest.raises(ValueError, match="not unique"):
        exact.ring_lanes(model, 5, vehicles)
