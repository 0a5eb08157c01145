"""The fit by simulation: CMA-ES for the parameters, and a block bootstrap for their uncertainty.

A simulation does not depend on the data, so each one can be scored against every resample.
"""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from cmaes import CMA

from twolane.checks import Floats
from twolane.observations.binning import Totals
from twolane.observations.fitting import simulated
from twolane.observations.fitting.curves import (
    FEWEST_BINS,
    Curves,
    Scale,
    errors_of,
    jam_density_range,
)
from twolane.observations.fitting.families import Family
from twolane.observations.fitting.method import SCALES, Fitted, resampled
from twolane.observations.fitting.scoring import Target
from twolane.simulation.runs import Progress, usable_cores

_POPULATION, _GENERATIONS = 48, 36
_QUICK_POPULATION = 24  # for the held-out halves and the refits
_FIRST_SPREAD = 0.25  # of the unit cube
_REFIT_GENERATIONS = 20
_REFIT_NOISE = 0.03
_NEAR_A_BOUND = 0.03
_MOST_THREADS = 4  # more would wait for the GIL


class Search:
    """The method of `method.Method` for a family of models."""

    shares_of_time = (0.42, 0.42, 0.15)

    def __init__(self, family: Family, seed: int) -> None:
        self._family, self._random = family, np.random.default_rng(seed)

    def best(self, totals: Totals, progress: Progress, is_quick: bool = False) -> Fitted:
        """The mean of the last generation, which averages out the simulations' noise."""
        target, start = Target(totals, self._family), np.array(self._family.start)
        cube = np.tile([0.0, 1.0], (len(start), 1))
        population = _QUICK_POPULATION if is_quick else _POPULATION
        search = CMA(start, _FIRST_SPREAD, cube, seed=self._seed(), population_size=population)
        rivals = []
        for generation in range(_GENERATIONS):
            points = [search.ask() for _ in range(population)]
            scores = np.column_stack(target.score(self._simulated(points, self._seed())))
            search.tell(list(zip(points, scores[:, 0].tolist(), strict=True)))
            leading = scores[:, 0].argsort()[: population // 4]
            rivals.append(self._values(np.array(points)[leading], scores[leading]))
            progress((generation + 1) / _GENERATIONS)
        point, update = search.mean.clip(0, 1), self._family.update
        model = self._family.model_at(point)
        settled = simulated.simulate(model, update, simulated.PAGE, self._seed())
        _, jam_density, seconds = Target(totals, self._family, 200).score(settled[..., None])
        scale = Scale(float(jam_density[0]), float(seconds[0]))
        fresh = simulated.simulate(model, update, simulated.CHECK, self._seed())

        def curves(density: Floats) -> Curves:
            return simulated.curves(fresh, scale, density)

        values = {name: getattr(model, name) for name in self._family.estimated} | vars(scale)
        return Fitted(model, scale, values, curves, point, np.vstack(rivals[_GENERATIONS // 2 :]))

    def refits(self, totals: Totals, fitted: Fitted, count: int, progress: Progress) -> Floats:
        """Differential evolution, in which each resample keeps the best of all the candidates."""
        targets = [
            Target(one, self._family, 24)
            for one in resampled(totals, count, self._random)
            if len(one.means().density) >= FEWEST_BINS
        ]
        if not targets:
            return np.zeros((0, len(fitted.values)))
        best = np.tile(fitted.unknowns, (len(targets), 1))
        scores, seed = np.full((len(targets), 3), np.inf), self._seed()
        for generation in range(_REFIT_GENERATIONS):
            base, plus, minus = self._random.choice(best, (3, _QUICK_POPULATION))
            noise = self._random.normal(0, _REFIT_NOISE, base.shape)
            points = (base + 0.7 * (plus - minus) + noise).clip(0, 1)
            candidates = self._simulated(points, seed)
            for k, target in enumerate(targets):
                found = np.column_stack(target.score(candidates))
                if found[winner := found[:, 0].argmin(), 0] < scores[k, 0]:
                    best[k], scores[k] = points[winner], found[winner]
            progress((generation + 1) / _REFIT_GENERATIONS)
        return self._values(best, scores)

    def doubts(self, totals: Totals, fitted: Fitted) -> dict[str, set[str]]:
        """The parameters that the search pressed against an end of their range."""
        low, high = jam_density_range(totals.means())
        jam = np.log(fitted.scale.jam_density / low) / np.log(high / low)
        places = zip((*self._family.unknowns, SCALES[0]), (*fitted.unknowns, jam), strict=True)
        return {
            "at its bound": {name for name, at in places if abs(at - 0.5) > 0.5 - _NEAR_A_BOUND}
        }

    def simulated_errors(self, totals: Totals, fitted: Fitted) -> dict[str, float]:
        """The curves are from a fresh simulation already."""
        bins = totals.means()
        return errors_of(fitted.curves(bins.density), bins)

    def _values(self, points: Floats, scores: Floats) -> Floats:
        models = map(self._family.model_at, points)
        rates = [[getattr(model, name) for name in self._family.estimated] for model in models]
        return np.column_stack([rates, scores[:, 1:]])

    def _simulated(self, points: Iterable[Floats], seed: int) -> Floats:
        def simulate(point: Floats) -> Floats:
            model = self._family.model_at(point)
            return simulated.simulate(model, self._family.update, simulated.SEARCH, seed)

        with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as pool:
            return np.stack(list(pool.map(simulate, points)), axis=-1)

    def _seed(self) -> int:
        return int(self._random.integers(2**32))
