"""The lane theories' errors against long-ring simulations, as Markdown tables.

python -m tests.benchmarks.lane_theory
"""

import timeit
from functools import partial

import numpy as np

from tests.reference import DENSITIES, DENSITY_RATIO, FLOW_RATIO
from twolane import Model, meanfield, pair, sweep

THEORIES = {
    "Mean field": (meanfield, {}),
    "Single sites, range 30": (pair, {"reach": 30}),
    "Pair theory": (pair, {}),
}
MODELS = [
    Model(0.43, 0.35, 1, 0.075, 0.76),
    Model(0.5, 0.01, 1, 0.02, 0.75),
    Model(0.6, 0.7, 1, 0.3, 0.2),
    Model(0.2, 0.9, 1, 0.02, 0.9),
    Model(0.9, 0.3, 1, 0.005, 1),
]


def ratios(theory, options, model):
    both = (theory.flow_ratio, theory.density_ratio)
    return np.array([ratio(model, DENSITIES, **options) for ratio in both])


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|")


def worst_errors(model, simulated):
    return [f"{abs(ratios(*theory, model) - simulated).max():.3f}" for theory in THEORIES.values()]


def main():
    stored = np.array([FLOW_RATIO["simulated"], DENSITY_RATIO["simulated"]])
    row("Density", "Simulated flow ratio", *THEORIES)
    row(*["---"] * 5)
    flow_ratios = [ratios(*theory, Model())[0] for theory in THEORIES.values()]
    for density, *values in zip(DENSITIES, stored[0], *flow_ratios, strict=True):
        row(density, *(f"{value:.3f}" for value in values))
    row("Worst error, both ratios", "", *worst_errors(Model(), stored))
    costs = [min(timeit.repeat(partial(ratios, *t, Model()), number=5)) for t in THEORIES.values()]
    row("Time, over the mean field's", "", *(f"{cost / costs[0]:.0f}" for cost in costs))
    print()
    row("u(1,0), u(1,1), u(2,0), δ, γ", *THEORIES)
    row(*["---"] * 4)
    for m in MODELS:
        vehicles = [round(2000 * density) for density in DENSITIES]
        table = sweep(m, sites=2000, vehicles=vehicles, runs=16, warmup=20_000, sweeps=40_000)
        rates = ", ".join(f"{value:g}" for value in (m.u10, m.u11, m.u20, m.delta, m.gamma))
        row(rates, *worst_errors(m, table[["flow_ratio", "density_ratio"]].to_numpy().T))


if __name__ == "__main__":
    main()
