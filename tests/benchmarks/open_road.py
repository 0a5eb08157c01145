"""The open road's simulated flow against its prediction, over a grid of end densities.

python -m tests.benchmarks.open_road
"""

from itertools import product

from tests.reference import TWO_PEAKS
from twolane import Model, open_road
from twolane.theory import phases

DENSITIES = [0, 0.3, 0.6, 0.9, 1.1, 1.4, 1.7, 2]

if __name__ == "__main__":
    for model in (Model(), TWO_PEAKS):
        errors = {}
        for up, down in product(DENSITIES, repeat=2):
            road = open_road(model, sites=300, upstream=up, downstream=down)
            errors[up, down] = abs(road.flow - phases.predict(model, up, down).flow)
        worst = max(errors, key=errors.get)
        print(f"{model}: worst of {len(errors)} is {errors[worst]:.4f}, at {worst}")
