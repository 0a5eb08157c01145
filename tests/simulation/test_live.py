import numpy as np
import pytest

from tests import reference
from tests.roads import letters, play, start
from twolane import Model
from twolane.simulation import starts


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("model", [Model(), Model(0.3, 0.9, 0.7, 0.4, 0.2, u21=0.9)])
def test_replayed_hops_agree_with_the_master_equation(model, parallel):
    sites, vehicles, updates = 4, 3, 40_000
    samples = []
    for seed in range(30):
        cells = start("random", sites, vehicles, seed)
        times, _, leaves, enters = play(cells, updates, model, seed, parallel=parallel).hops
        left, entered = leaves % 2, enters % 2
        on_driving = cells[:, 0].sum() + (left - entered) @ (updates - times) / updates
        samples.append([len(times) / updates, 1 - left.mean(), on_driving / vehicles])
    error = np.mean(samples, axis=0) - reference.solve_ring(model, sites, vehicles, parallel)
    assert (abs(error) < 4 * np.std(samples, axis=0, ddof=1) / 30**0.5).all()


def test_each_hop_names_the_move_that_was_open():
    cells = start("random", 12, 13, seed=1)
    stretch, text = play(cells, 600, seed=1), letters(cells)
    for index, site in zip(stretch.hops.move, stretch.hops.leaves // 2, strict=True):
        move = Model().rules.moves[index]
        assert text[site] + text[(site + 1) % 12] == letters([move.here, move.ahead])
        text = reference.after(text, {site: ("dp"[move.leaves], "dp"[move.enters])})
    assert text == letters(stretch.cells)


@pytest.mark.parametrize("options", [{}, {"parallel": True}, {"ends": (1.2, 0.4)}])
def test_cutting_a_run_into_stretches_changes_nothing(options):
    cells = start("even", 10, 9)
    whole, head = (play(cells, updates, seed=4, **options) for updates in (500, 123))
    tail = play(head.cells, 500 - head.end, seed=4, first=head.end, **options)
    assert np.array_equal(np.concatenate([head.hops, tail.hops], axis=1), whole.hops)


def test_a_red_light_gathers_every_vehicle():
    stretch = play(start("even", 10, 6), 5000, light=6)
    assert letters(stretch.cells) == "eeeefffeee"
    assert 6 not in stretch.hops.leaves // 2


def test_the_three_starts():
    assert letters(start("even", 6, 3)) == "ededed"
    assert letters(start("queue", 10, 5)) == "eeedffeeee"
    for kind in starts.STARTS:
        assert [start(kind, 7, n, 1).sum() for n in range(15)] == [*range(15)]


def test_adding_and_removing_leaves_the_other_vehicles_in_place():
    cells = start("random", 30, 25, seed=2)
    for vehicles in range(61):
        edited = starts.with_vehicles(cells, vehicles, seed=2, update=9)
        assert edited.sum() == vehicles
        assert (edited != cells).sum() == abs(vehicles - 25)
