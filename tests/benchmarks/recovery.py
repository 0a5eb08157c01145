"""How far fits fall from the parameters that their data were simulated with, over many data sets.

python -m tests.benchmarks.recovery

test_fitting.py and test_search.py in tests/observations take their tolerances from this.
"""

import pandas as pd

from tests.observations.test_fitting import JAM, RECOVERED, SWEEP_SECONDS, simulated_file
from tests.observations.test_search import KNOWN, recovery
from twolane.observations import fit, read

if __name__ == "__main__":
    for model in RECOVERED:
        truth = vars(model) | {"jam_density": JAM, "sweep_seconds": SWEEP_SECONDS}
        fits = (fit(read(simulated_file(model, seed=k)), resamples=0) for k in range(1, 13))
        errors = pd.DataFrame({n: e.value - truth[n] for n, e in f.estimates.items()} for f in fits)
        print(model, errors.agg(["mean", "std"]).round(5), sep="\n")
    for update, (model, _) in KNOWN.items():
        errors = pd.DataFrame(recovery(update, seed)[1] for seed in range(1, 9))
        print(model, update, "root mean squares", ((errors**2).mean() ** 0.5).round(4), sep="\n")
