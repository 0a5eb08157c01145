"""Admission: a process takes a bounded amount of each kind of work, and refuses the rest fast."""

import json
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from flask import Response

from twolane.dashboard.errors import Busy, explain
from twolane.simulation.runs import Progress, usable_cores

SERVER_THREADS = 20
QUICK_UPDATES = 50_000_000  # about a sixth of a second; more counts as a long job
_HEARTBEAT_SECONDS = 0.15
_CROWDED_SECONDS = 10  # after two simulations have overlapped
_MOST_THREADS = 4


class Gate:
    """Lets `running` requests work and `waiting` more queue, for up to `patience` seconds."""

    def __init__(self, running: int, waiting: int, patience: float) -> None:
        self._running = threading.Semaphore(running)
        self._admitted = threading.Semaphore(running + waiting)
        self._patience = patience

    def __enter__(self) -> None:
        if not self._admitted.acquire(blocking=False):
            raise Busy
        if not self._running.acquire(timeout=self._patience):
            self._admitted.release()
            raise Busy

    def __exit__(self, *_: object) -> None:
        self._running.release()
        self._admitted.release()


@dataclass(frozen=True)
class Gates:
    """One process's gates. They admit 16 requests in all, which leaves threads for the roads."""

    plots: Gate = field(default_factory=lambda: Gate(2, 8, patience=0.8))
    long_jobs: Gate = field(default_factory=lambda: Gate(1, 2, patience=0.6))
    uploads: Gate = field(default_factory=lambda: Gate(3, 0, patience=0))
    readings: Gate = field(default_factory=lambda: Gate(1, 2, patience=5))  # inside `uploads`


class SpareCores:
    """Lends a quick job more threads, which cost a third more work, while the server is quiet."""

    def __init__(self) -> None:
        self._lent = threading.Lock()
        self._crowded_until = 0.0

    @contextmanager
    def for_job(self, updates: int) -> Iterator[int]:
        """The number of threads for a job of so many site updates."""
        if not self._lent.acquire(blocking=False):
            self._crowded_until = time.monotonic() + _CROWDED_SECONDS
            yield 1
            return
        try:
            is_quiet = time.monotonic() > self._crowded_until and updates <= QUICK_UPDATES
            yield min(usable_cores(), _MOST_THREADS) if is_quiet else 1
        finally:
            self._lent.release()


class _Abandoned(Exception):
    """The browser has stopped listening."""


def stream(gate: Gate, job: Callable[[Progress], Any]) -> Response:
    """Run a long job, and send JSON lines: {"progress"} until {"result"} or {"error"}.

    The job stops at its next report once the browser has gone.
    """
    outcome: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    abandoned, done = threading.Event(), 0.0

    def report(fraction: float) -> None:
        nonlocal done
        done = fraction
        if abandoned.is_set():
            raise _Abandoned

    def run() -> None:
        last: dict[str, Any] = {"error": "The server could not finish this."}
        try:
            last = {"result": job(report)}
        except _Abandoned:
            pass
        except Exception as error:
            last = {"error": explain(error)}
        finally:
            gate.__exit__()
            outcome.put(last)

    def lines() -> Iterator[str]:
        while True:
            try:
                yield json.dumps(outcome.get(timeout=_HEARTBEAT_SECONDS)) + "\n"
                return
            except queue.Empty:
                yield json.dumps({"progress": round(done, 3)}) + "\n"

    gate.__enter__()
    threading.Thread(target=run, daemon=True).start()
    response = Response(lines(), mimetype="application/x-ndjson")
    response.headers["X-Accel-Buffering"] = "no"  # or nginx would hold the progress back
    response.call_on_close(abandoned.set)
    return response
