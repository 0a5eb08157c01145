"""Sweeps over many models at once."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from functools import partial
from itertools import product

import pandas as pd

from twolane import checks
from twolane.model import PARAMETERS, Model
from twolane.simulation.ring import sweep, vehicle_counts
from twolane.simulation.runs import UPDATES, Progress, Protocol, progress_bar, usable_cores

_COLUMNS = ("u10", "u11", "u20", "u21", "delta", "gamma")


def scan(
    models: Mapping[str, Iterable[float]] | Iterable[Model],
    *,
    sites: int,
    vehicles: Iterable[int],
    runs: int = 9,
    warmup: int = 500,
    sweeps: int = 1000,
    seed: int = 0,
    update: str = "random",
    executor: Executor | None = None,
    progress: Progress | bool = True,
) -> pd.DataFrame:
    """Run `sweep` for many models, and return one table with the parameters as columns.

    `models` is a sequence of models, or a grid such as {"delta": [0, 0.1], "gamma": [0.5, 1]},
    of which every combination is run. The work goes to threads, or to `executor`; the numbers are
    the same. `progress` is True for a bar on long scans, False for none, or a function that is
    called with the fraction done.
    """
    chosen = _expand(models) if isinstance(models, Mapping) else list(models)
    if not chosen or not all(isinstance(model, Model) for model in chosen):
        raise ValueError("models must be one or more Model values, or a grid of parameter values")
    protocol = Protocol(sites, runs, warmup, sweeps, seed)
    simulate = partial(
        sweep,
        **vars(protocol),
        vehicles=vehicle_counts(vehicles, protocol.sites),
        update=checks.choice("update", update, UPDATES),
        threads=1,
    )
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(usable_cores()))
        report = progress if callable(progress) else stack.enter_context(progress_bar(progress))
        futures = [pool.submit(simulate, model) for model in chosen]
        try:
            for done, future in enumerate(as_completed(futures), start=1):
                future.result()
                report(done / len(futures))
        finally:  # after an error or Ctrl-C, do not wait for the rest
            for future in futures:
                future.cancel()
    tables = [future.result() for future in futures]
    keys = [tuple(getattr(model, name) for name in _COLUMNS) for model in chosen]
    table = pd.concat(tables, keys=keys, names=list(_COLUMNS))
    return table.reset_index(list(_COLUMNS)).reset_index(drop=True)


def _expand(grid: Mapping[str, Iterable[float]]) -> list[Model]:
    for name, values in grid.items():
        checks.choice("a grid's parameter", name, (*PARAMETERS, "u21"))
        if not isinstance(values, Iterable):
            raise ValueError(f"the grid needs a sequence for {name}, such as [{values!r}]")
    return [Model(**dict(zip(grid, values, strict=True))) for values in product(*grid.values())]
