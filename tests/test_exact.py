import math
from fractions import Fraction

import numpy as np
import pytest

from tests import reference
from twolane import Model, exact, meanfield, pair

PAPER = Model()


def whole_partition(sites, vehicles, top, bottom):
    """bottom^sites · Z in whole numbers, for λ = top / bottom, term by term."""
    first = max(0, vehicles - sites)
    if not 0 <= vehicles <= 2 * sites:
        return 0
    term = math.comb(sites, first) * math.comb(sites - first, vehicles - 2 * first)
    term *= top**first * bottom ** (sites - first)
    total = 0
    for k in range(first, vehicles // 2 + 1):
        total += term
        term *= (vehicles - 2 * k) * (vehicles - 2 * k - 1) * top
        term //= (k + 1) * (sites - vehicles + k + 1) * bottom
    return total


def rational_flow(sites, vehicles):
    """Q(L, N) at the paper's rates, by the paper's formula in exact arithmetic."""
    z1, z2, z3 = (100 * whole_partition(sites - 2, vehicles - n, 7, 10) for n in (1, 2, 3))
    top = 60 * z1 + 140 * z2 + 28 * z3
    return float(Fraction(top, 100 * whole_partition(sites, vehicles, 7, 10)))


def test_flow_matches_the_reference_values():
    assert exact.flow(PAPER, reference.DENSITIES) == pytest.approx(reference.FLOW, abs=1e-8)


def test_flow_is_the_papers_closed_form():
    rho = np.linspace(0, 2, 41)
    for m in reference.random_models(20, seed=2):
        root = np.sqrt(1 - (1 - 4 * m.u11 / m.u20) * rho * (2 - rho))
        bracket = 1 - (2 - rho - 2 * m.u10 / m.u20 * (1 - rho)) / (1 + root)
        assert exact.flow(m, rho) == pytest.approx(m.u20 / 2 * rho * (2 - rho) * bracket, abs=1e-14)


@pytest.mark.parametrize(
    ("vehicles", "flow"), [(50, 0.2433924725), (100, 0.3151795420), (150, 0.2133046045)]
)
def test_ring_flow_matches_the_reference_values(vehicles, flow):
    assert exact.ring_flow(PAPER, 100, vehicles) == pytest.approx(flow, abs=1e-10)


@pytest.mark.parametrize(
    ("sites", "counts"),
    [(2, range(5)), (3, range(7)), (30, range(61)), (10_000, [1, 2, 777, 10_000, 15_001, 19_999])],
)
def test_ring_flow_matches_exact_arithmetic(sites, counts):
    for vehicles in counts:
        expected = rational_flow(sites, vehicles)
        assert exact.ring_flow(PAPER, sites, vehicles) == pytest.approx(expected, rel=1e-10)


def test_log_partition_matches_exact_arithmetic():
    for sites, vehicles in [(1, 2), (7, 0), (7, 9), (3000, 4000)]:
        expected = math.log(whole_partition(sites, vehicles, 7, 10)) - sites * math.log(10)
        assert exact.log_partition(PAPER, sites, vehicles) == pytest.approx(expected, abs=1e-9)


def test_without_overtaking_each_half_is_a_single_lane():
    model = Model(u11=0)
    assert exact.flow(model, [0.3, 1, 1.4]) == pytest.approx([0.6 * 0.21, 0, 0.4 * 0.24])
    assert exact.ring_flow(model, 10, 3) == pytest.approx(0.6 * 3 * 7 / 90)
    assert exact.ring_flow(model, 10, 14) == pytest.approx(0.4 * 4 * 6 / 90)


def test_nothing_flows_if_pairs_never_part():
    model = Model(u10=0, u20=0)
    assert exact.flow(model, 0.7) == exact.ring_flow(model, 10, 7) == 0


def test_velocity_has_its_limit_on_an_empty_road():
    assert exact.velocity(PAPER, [0, 0.5, 2]) == pytest.approx([0.6, 0.24175726 / 0.5, 0])


def test_calibration_and_its_inverse():
    rho = np.linspace(0, 2, 21)
    assert exact.calibrated_density(rho) == pytest.approx(2 * (1 - np.sqrt(1 - rho / 2)))
    assert exact.lattice_density(exact.calibrated_density(rho)) == pytest.approx(rho)


@pytest.mark.parametrize("formula", [exact.flow, meanfield.flow_ratio, pair.density_ratio])
def test_a_scalar_gives_a_float_and_an_array_keeps_its_shape(formula):
    assert type(formula(PAPER, 1)) is float
    assert formula(PAPER, np.ones((2, 3))).shape == (2, 3)
    assert formula(PAPER, []).shape == (0,)


@pytest.mark.parametrize("density", [-0.1, 2.1, math.nan, [1, 3], "dense", None])
def test_a_bad_density_is_refused(density):
    with pytest.raises(ValueError, match="density must be a number from 0 to 2"):
        exact.flow(PAPER, density)


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: exact.flow(m, 1),
        lambda m: exact.velocity(m, 1),
        lambda m: exact.ring_flow(m, 10, 10),
        lambda m: exact.log_partition(m, 10, 10),
        lambda m: meanfield.flow_ratio(m, 1),
        lambda m: meanfield.density_ratio(m, 1),
        lambda m: meanfield.site_probabilities(m, 1),
        lambda m: pair.flow_ratio(m, 1),
    ],
)
def test_formulas_refuse_a_free_u21(ask):
    with pytest.raises(ValueError, match=r"free u21 = 0\.8"):
        ask(Model(u21=0.8))
