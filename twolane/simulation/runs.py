"""Independent runs: their limits, their threads, their progress and their standard errors."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.special import stdtrit
from tqdm import tqdm

from twolane import checks
from twolane.arrays import divide
from twolane.checks import Floats
from twolane.simulation.randomness import MAX_SEED

UPDATES = ("random", "parallel")
MAX_SITES = 1_000_000
_STRETCH_UPDATES = 5_000_000  # hundredths of a second between chances to report or to stop

Progress = Callable[[float], None]
Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Protocol:
    """How long and how often to simulate. Made valid on construction."""

    sites: int
    runs: int
    warmup: int
    sweeps: int
    seed: int

    def __post_init__(self) -> None:
        for name, low, high in (
            ("sites", 2, MAX_SITES),
            ("runs", 1, 1_000_000),
            ("warmup", 0, 10**12),
            ("sweeps", 1, 10**12),
            ("seed", 0, MAX_SEED),
        ):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), low, high))

    @property
    def updates(self) -> int:
        """Site updates in all the runs of one road."""
        return self.runs * self.sites * (self.warmup + self.sweeps)

    @property
    def errors_in_95(self) -> float:
        """How many standard errors make half of a 95% interval: Student's t for these runs."""
        return float(stdtrit(self.runs - 1, 0.975))

    def stretches(self) -> Iterator[tuple[int, int, bool]]:
        """Cut one run into (first sweep, sweeps, whether measured)."""
        step = max(1, _STRETCH_UPDATES // self.sites)
        end = self.warmup + self.sweeps
        for start, stop, measured in ((0, self.warmup, False), (self.warmup, end, True)):
            for first in range(start, stop, step):
                yield first, min(step, stop - first), measured


class _Stopped(Exception):
    """Ends a run whose result nobody is waiting for."""


def run_all(
    work: Callable[[Task, Callable[[int], None]], Result],
    tasks: Sequence[Task],
    protocol: Protocol,
    threads: int | None,
    progress: Progress | None,
) -> list[Result]:
    """Call `work(task, report)` for each task, where `report(sweeps)` follows each stretch.

    An error or Ctrl-C stops every thread at its next report.
    """
    threads = usable_cores() if threads is None else checks.whole("threads", threads, 1, 1024)
    total, done = len(tasks) * (protocol.warmup + protocol.sweeps), 0
    lock, stopped = threading.Lock(), threading.Event()

    def report(sweeps: int) -> None:
        nonlocal done
        if stopped.is_set():
            raise _Stopped
        if progress is not None:
            with lock:
                done += sweeps
                progress(done / total)

    if threads == 1:
        return [work(task, report) for task in tasks]
    # A pool for each call: one that outlived the call would hang in a forked server worker.
    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(lambda task: work(task, report), tasks))
        finally:
            stopped.set()


@contextmanager
def progress_bar(show: bool = True) -> Iterator[Progress]:
    """A bar on standard error, which appears once the work has taken a second."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} to go"
    with tqdm(total=1000, delay=1, bar_format=layout, disable=not show) as bar:

        def report(fraction: float) -> None:
            bar.update(round(1000 * fraction) - bar.n)

        yield report


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ratio_with_error(numerator: Any, denominator: Any) -> tuple[Floats, Floats]:
    """The ratio of two totals over runs (axis 0), and its standard error by the delta method."""
    top, bottom = (x.astype(np.float64) for x in np.broadcast_arrays(numerator, denominator))
    runs = len(top)
    ratio = divide(top.sum(axis=0), bottom.sum(axis=0))
    variance = divide(((top - ratio * bottom) ** 2).sum(axis=0), runs * (runs - 1))
    return ratio, divide(np.sqrt(variance), bottom.mean(axis=0))
