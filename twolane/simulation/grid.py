"""Sweeps over many models at once."""

import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product

import pandas as pd

from twolane import checks
from twolane.model import SYMBOLS, UPDATES, Model
from twolane.simulation.ring import sweep, vehicle_counts
from twolane.simulation.runs import (
    ProgressOption,
    RunPlan,
    Stopped,
    finished,
    reporting,
    usable_cores,
)

_COLUMNS = tuple(SYMBOLS)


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
    progress: ProgressOption = True,
) -> pd.DataFrame:
    """Run `sweep` for many models, and return one table.

    Ctrl-C stops it. Sweeps that have begun in other processes run to their end.

    Parameters
    ----------
    models : mapping, or sequence of Model
        A grid such as {"delta": [0, 0.1], "gamma": [0.5, 1]}, of which every combination is run,
        with the paper's values for the other parameters; or the models themselves.
    sites : int
        The ring's length, from 2 to a million.
    vehicles : sequence of int
        Each from 0 to twice `sites`.
    runs : int
        Independent runs, each from a random start. Their scatter gives the standard errors.
    warmup, sweeps : int
        The sweeps that a run discards, and then measures. The errors do not cover too short a
        warm-up: the lanes need several times 1 / (delta · u10) sweeps.
    seed : int
        The same seed gives the same numbers, on any number of threads.
    update : {"random", "parallel"}
        One random site at a time, or every site at once.
    executor : concurrent.futures.Executor, optional
        Where the sweeps run, such as `dask.distributed.Client(...).get_executor()`. By default, on
        a thread for each core. The numbers are the same on any.
    progress : bool or callable, optional
        True for a bar, or a function that is called with the fraction done.

    Returns
    -------
    DataFrame
        The six parameters, and then the columns of `sweep`, in its units.

    Examples
    --------
    >>> table = scan({"gamma": [0.5, 1]}, sites=100, vehicles=[100])
    >>> table[["gamma", "flow_ratio"]].round(2)
       gamma  flow_ratio
    0    0.5        0.50
    1    1.0        0.36
    """
    if isinstance(models, Mapping):
        chosen = _expand(models)
    else:
        chosen = checks.sequence("models", models, '[Model()] or {"delta": [0, 0.1]}')
    if not chosen or not all(isinstance(model, Model) for model in chosen):
        raise ValueError("models must be one or more Model values, or a grid of parameter values")
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be an Executor, not {checks.brief(executor)}")
    plan, stopped = RunPlan(sites, runs, warmup, sweeps, seed), threading.Event()
    simulate = partial(
        sweep,
        **vars(plan),
        vehicles=vehicle_counts(vehicles, chosen[0].rules.lanes * plan.sites),
        update=checks.choice("update", update, UPDATES),
        threads=1,
    )

    def stop_if_asked(fraction: float) -> None:
        if stopped.is_set():
            raise Stopped

    with ExitStack() as stack:
        report = stack.enter_context(reporting(progress))
        pool = executor or stack.enter_context(ThreadPoolExecutor(usable_cores()))
        if isinstance(pool, ThreadPoolExecutor):  # another process could not see the event
            simulate = partial(simulate, progress=stop_if_asked)
        futures = []
        try:
            for model in chosen:
                futures.append(pool.submit(simulate, model))
            for done, future in enumerate(finished(futures), start=1):
                future.result()
                report(done / len(futures))
        finally:  # after an error or Ctrl-C, do not wait for the rest
            stopped.set()
            for future in futures:
                future.cancel()
    tables = [future.result() for future in futures]
    keys = [tuple(getattr(model, name) for name in _COLUMNS) for model in chosen]
    table = pd.concat(tables, keys=keys, names=list(_COLUMNS))
    return table.reset_index(list(_COLUMNS)).reset_index(drop=True)


def _expand(grid: Mapping[str, Iterable[float]]) -> list[Model]:
    for name in grid:
        checks.choice("a grid's parameter", name, _COLUMNS)
    lists = [checks.sequence(f"the grid's {name}", grid[name], "[0.5]") for name in grid]
    return [Model(**dict(zip(grid, values, strict=True))) for values in product(*lists)]
