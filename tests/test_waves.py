import numpy as np
import pytest

from tests import reference
from twolane import Model, exact, waves
from twolane.simulation import live

SITES, LIGHT = 1000, 599
MODELS = [Model(), reference.TWO_PEAKS]


def mean_density(model, start, vehicles, sweeps, light, runs=24):
    """Each run's vehicles per site after some sweeps."""
    roads = []
    for seed in range(runs):
        road = live.starting_road(start, SITES, vehicles, seed)
        for first in range(0, sweeps * SITES, live.MAX_STRETCH):
            updates = live.MAX_STRETCH
            road = live.play(model, road, seed=seed, first=first, updates=updates, light=light).road
        roads.append(np.bitwise_count(road))
    return np.array(roads, dtype=float)


def predicted_density(ring, time):
    fronts = sorted(
        (f for f in ring.fronts if f.start <= time < f.end), key=lambda f: f.at(time) % SITES
    )
    passed = np.searchsorted([f.at(time) % SITES for f in fronts], np.arange(SITES) + 0.5)
    return np.array([fronts[k - 1].ahead for k in passed])


def test_the_tail_of_a_queue_moves_at_the_predicted_speed():
    ring = waves.Ring(Model(), SITES, 0.5, None)
    ring.set_light(LIGHT + 1)
    tail = ring.fronts[0]
    assert tail.is_shock
    assert tail.speed == pytest.approx(-0.24175726 / 1.5)
    # Mass fixes where the step stands in a stretch that holds it.
    roads = mean_density(Model(), "even", 500, 600, LIGHT)
    queue_length = (roads[:, LIGHT - 149 : LIGHT + 1] - 0.5).sum(axis=1) / 1.5
    speeds = -queue_length / 600
    assert speeds.mean() == pytest.approx(tail.speed, abs=4 * speeds.std(ddof=1) / 24**0.5)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("start", "light"), [("even", LIGHT), ("queue", None)])
def test_the_predicted_profile_matches_averaged_simulations(model, start, light):
    ring = waves.Ring(model, SITES, 0.5, LIGHT + 1 if start == "queue" else None)
    ring.set_light(light and light + 1)
    ring.run_until(800)
    simulated = mean_density(model, start, 500, 800, light).mean(axis=0)
    # Compared as vehicles passed, which a shock's finite width does not disturb.
    misplaced = np.cumsum(simulated - predicted_density(ring, 800))
    displaced = np.cumsum(simulated - 0.5)
    # The law leaves out diffusion, whose share of the displacement falls only as 1/√time.
    assert np.ptp(misplaced) < 3 / 800**0.5 * np.ptp(displaced)


def test_a_queue_with_two_peaks_dissolves_in_two_fans_and_a_standing_shock():
    head = waves.Ring(reference.TWO_PEAKS, SITES, 0.5, 600).fronts[1:]
    (shock,) = [front for front in head if front.is_shock]
    assert shock.speed == pytest.approx(0, abs=1e-9)
    assert (shock.behind, shock.ahead) == pytest.approx((1.4677, 0.5323), abs=0.025)
    assert (head[0].speed, head[-1].speed) == pytest.approx((-0.5, 0.5), abs=0.02)


def test_any_history_of_lights_conserves_vehicles_and_obeys_the_jump_condition():
    rng = np.random.default_rng(8)
    for model in [*MODELS, Model(u11=0), *reference.random_models(5, seed=8)]:
        density = rng.integers(1, 200) / 100
        ring, time = waves.Ring(model, SITES, density, rng.choice([None, 600])), 0
        for _ in range(6):
            ring.set_light(rng.choice([None, rng.integers(SITES), rng.integers(SITES)]))
            time += rng.uniform(10, 3000)
            ring.run_until(time)
            if any(front.end > time for front in ring.fronts):
                assert predicted_density(ring, time).mean() == pytest.approx(density, abs=0.01)
        for f in ring.fronts:
            jump = exact.flow(model, f.ahead) - exact.flow(model, f.behind)
            assert f.speed * (f.ahead - f.behind) == pytest.approx(jump, abs=1e-12)
