import dataclasses
import math
import pickle
import subprocess
import sys

import pytest

from tests import reference
from tests.roads import letters
from twolane import Model


def test_defaults_are_the_papers():
    model = Model()
    assert (model.u10, model.u11, model.u20, model.delta, model.gamma) == (0.6, 0.7, 1, 0.02, 0.75)
    assert model.u21 == pytest.approx(0.4)


@pytest.mark.parametrize("name", ["u10", "u11", "u20", "u21", "delta", "gamma"])
@pytest.mark.parametrize("value", [-0.1, 1.5, math.nan, math.inf, "0.5", True, [0.5]])
def test_a_bad_value_is_named_with_its_range(name, value):
    with pytest.raises(ValueError, match=f"{name} must be a number from 0 to 1"):
        Model(**{name: value})


def test_derived_u21_cannot_be_negative():
    with pytest.raises(ValueError, match=r"u10 must be a number from 0 to u20 = 0\.5"):
        Model(u10=0.6, u20=0.5)
    assert Model(u10=0.6, u20=0.5, u21=0.1).u21 == 0.1


def test_a_model_is_an_immutable_value():
    with pytest.raises(AttributeError):
        Model().u10 = 0.1
    assert len({Model(), Model(), Model(u21=0.8)}) == 2
    assert pickle.loads(pickle.dumps(Model(u21=0.8))) == Model(u21=0.8)


def test_replace_derives_u21_again_unless_it_was_free():
    assert dataclasses.replace(Model(), u10=0.25).u21 == 0.75
    assert dataclasses.replace(Model(u21=0.8), u10=0.25).u21 == 0.8


def test_the_table_of_moves_is_the_published_one():
    for model in reference.random_models(3, seed=1, free_u21=True):
        ours = {
            (letters([m.here, m.ahead]), "dp"[m.leaves], "dp"[m.enters]): m.probability
            for m in model.rules.moves
        }
        published = {
            (a + b, left, entered): p
            for a in "edpf"
            for b in "edpf"
            for p, left, entered in reference.hops(model, a, b)
        }
        assert ours == pytest.approx(published)


def test_the_library_does_not_import_dash():
    check = "import sys, twolane, twolane.cli; sys.exit('dash' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
