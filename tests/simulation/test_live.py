import numpy as np
import pytest

from tests import reference
from twolane import Model
from twolane.model import MOVES
from twolane.simulation import live


def vehicles_on(road):
    return int(np.bitwise_count(road).sum())


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("model", [Model(), Model(0.3, 0.9, 0.7, 0.4, 0.2, u21=0.9)])
def test_replayed_hops_agree_with_the_master_equation(model, parallel):
    sites, vehicles, updates = 4, 3, 40_000
    leaves = np.array([move.leaves for move in MOVES])
    shifts = np.array([move.leaves - move.enters for move in MOVES])
    samples = []
    for seed in range(30):
        road = live.starting_road("random", sites, vehicles, seed)
        times, _, moves = live.play(
            model, road, seed=seed, first=0, updates=updates, parallel=parallel
        ).hops.T
        on_driving = int((road & 1).sum()) + (shifts[moves] * (updates - times)).sum() / updates
        samples.append([len(moves) / updates, 1 - leaves[moves].mean(), on_driving / vehicles])
    error = np.mean(samples, axis=0) - reference.solve_ring(model, sites, vehicles, parallel)
    assert (abs(error) < 4 * np.std(samples, axis=0, ddof=1) / 30**0.5).all()


@pytest.mark.parametrize("parallel", [False, True])
def test_the_hops_lead_from_the_first_road_to_the_last(parallel):
    road = live.starting_road("random", 12, 13, seed=1)
    stretch = live.play(Model(), road, seed=1, first=0, updates=600, parallel=parallel)
    text = live.encode(road)
    for _, site, index in stretch.hops:
        move = MOVES[index]
        assert parallel or text[site] + text[(site + 1) % 12] == move.before
        text = reference.after(text, {site: ("dp"[move.leaves], "dp"[move.enters])})
    assert text == live.encode(stretch.road)


@pytest.mark.parametrize("options", [{}, {"parallel": True}, {"ends": (1.2, 0.4)}])
def test_cutting_a_run_into_stretches_changes_nothing(options):
    road = live.starting_road("even", 10, 9, seed=0)
    whole = live.play(Model(), road, seed=4, first=0, updates=500, **options)
    head = live.play(Model(), road, seed=4, first=0, updates=123, **options)
    tail = live.play(Model(), head.road, seed=4, first=head.end, updates=500 - head.end, **options)
    assert np.array_equal(np.concatenate([head.hops, tail.hops]), whole.hops)


def test_a_red_light_gathers_every_vehicle():
    road = live.starting_road("even", 10, 6, seed=0)
    stretch = live.play(Model(), road, seed=0, first=0, updates=5000, light=6)
    assert live.encode(stretch.road) == "eeeefffeee"
    assert 6 not in stretch.hops[:, 1]


def test_the_three_starts():
    assert live.encode(live.starting_road("even", 6, 3, 0)) == "ededed"
    assert live.encode(live.starting_road("queue", 10, 5, 0)) == "eeedffeeee"
    for start in live.STARTS:
        assert [vehicles_on(live.starting_road(start, 7, n, 1)) for n in range(15)] == [*range(15)]


def test_adding_and_removing_leaves_the_other_vehicles_in_place():
    road = live.starting_road("random", 30, 25, seed=2)
    for vehicles in range(61):
        edited = live.with_vehicles(road, vehicles, seed=2, update=9)
        assert vehicles_on(edited) == vehicles
        assert vehicles_on(edited ^ road) == abs(vehicles - 25)


@pytest.mark.parametrize("text", ["edp", "edpx", "edpff", None, 4, ["e"] * 4])
def test_a_malformed_road_is_refused(text):
    with pytest.raises(ValueError, match="road must be 4 of the letters"):
        live.decode(text, 4)
