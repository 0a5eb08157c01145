import numpy as np
import pytest

from tests import reference
from twolane import Model, exact, open_road
from twolane.theory import phases

PAPER, TWO_PEAKS = Model(), reference.TWO_PEAKS


@pytest.mark.parametrize("density", [0.3, 1.4])
def test_equal_ends_keep_the_product_measure(density):
    road = open_road(PAPER, sites=12, upstream=density, downstream=density, runs=32, sweeps=50_000)
    assert road.flow == pytest.approx(exact.flow(PAPER, density), abs=4 * road.flow_se)
    profile = road.driving_profile + road.passing_profile
    assert profile == pytest.approx(np.full(12, density), abs=0.006)


@pytest.mark.parametrize(
    ("model", "upstream", "downstream", "phase"),
    [
        (PAPER, 0.4, 1.0, phases.FREE),
        (PAPER, 0.8, 1.7, phases.QUEUE),
        (PAPER, 1.8, 0.2, phases.CAPACITY),
        (TWO_PEAKS, 0.2, 0.1, phases.FREE),
        (TWO_PEAKS, 0.9, 0.1, phases.FIRST_PEAK),
        (TWO_PEAKS, 0.55, 0.85, phases.SHORT_QUEUE),
        (TWO_PEAKS, 0.6, 1.4, phases.VALLEY),
        (TWO_PEAKS, 1.15, 1.5, phases.DENSE),
        (TWO_PEAKS, 1.9, 1.1, phases.SECOND_PEAK),
        (TWO_PEAKS, 1.4, 1.9, phases.QUEUE),
    ],
)
def test_each_phase_has_the_predicted_flow_and_density(model, upstream, downstream, phase):
    predicted = phases.predict(model, upstream, downstream)
    assert predicted.phases[predicted.phase] == phase
    road = open_road(model, sites=300, upstream=upstream, downstream=downstream)
    assert road.flow == pytest.approx(predicted.flow, abs=0.005)
    middle = (road.driving_profile + road.passing_profile)[130:170].mean()
    assert middle == pytest.approx(predicted.density, abs=0.05)


def test_the_prediction_is_the_extreme_of_the_flow_between_the_ends():
    rng = np.random.default_rng(10)
    for model in [TWO_PEAKS, Model(0.7, 0.02), *reference.random_models(3, seed=10)]:
        for up, down in rng.uniform(0, 2, (30, 2)):
            flows = exact.flow(model, np.linspace(up, down, 2001))
            expected = flows.max() if up > down else flows.min()
            assert phases.predict(model, up, down).flow == pytest.approx(expected, abs=1e-6)


def test_closed_ends():
    short = {"sites": 10, "runs": 2, "warmup": 2000, "sweeps": 10}
    jammed = open_road(PAPER, upstream=1, downstream=2, **short)
    empty = open_road(PAPER, upstream=0, downstream=1, **short)
    assert (jammed.flow, jammed.passing_profile.min()) == (0, 1)
    assert (empty.flow, empty.driving_profile.max()) == (0, 0)


def test_threads_do_not_change_the_numbers():
    short = {"sites": 10, "upstream": 1, "downstream": 0.5, "warmup": 5, "sweeps": 50}
    one, three = (open_road(PAPER, threads=threads, **short) for threads in (1, 3))
    assert one.flow == three.flow
    assert np.array_equal(one.driving_profile, three.driving_profile)


def test_a_bad_density_is_named():
    with pytest.raises(ValueError, match="downstream must be a number from 0 to 2"):
        open_road(PAPER, sites=10, upstream=1, downstream=2.5)
