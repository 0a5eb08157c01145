"""Do trucks crowd the passing lane? The lowest density ratio, at the paper's rates.

python -m tests.benchmarks.trucks
"""

from itertools import product

from twolane import Model, Trucks, sweep

PLAN = {"sites": 500, "vehicles": range(25, 901, 25), "runs": 8, "warmup": 10_000, "sweeps": 10_000}


def lowest(update, trucks):
    table = sweep(Model(), **PLAN, update=update, trucks=trucks)
    row = table.loc[table.density_ratio.idxmin()]
    return row.density_ratio, row.density_ratio_se, row.density, trucks


if __name__ == "__main__":
    for update in ("random", "parallel"):
        print(update, "no trucks", lowest(update, None))
        for overtake in (True, False):
            mixes = product((0.05, 0.15, 0.3), (0.2, 0.4, 0.6, 1))
            found = [lowest(update, Trucks(*mix, overtake)) for mix in mixes]
            print(update, min(found, key=lambda row: row[0]), max(found, key=lambda row: row[0]))
