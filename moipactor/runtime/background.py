"""A run in a thread of its own, with its own event loop, and the handle that its owner keeps.

So a run never blocks its owner's loop and installs no signal handler, and the owner may be
synchronous, asynchronous or a signal handler. A socket pair joins the two threads: a byte
inwards asks for a stop, a byte outwards announces points, and the end of the stream is the end
of the run. This module imports nothing heavy, because it starts the workers.
"""

from __future__ import annotations

import logging
import socket
import threading
import time
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress
from typing import TYPE_CHECKING, NamedTuple

from moipactor.options import Options
from moipactor.runtime.process import WorkerProcess, close_all

if TYPE_CHECKING:
    from moipactor.model.point import FrontPoint
    from moipactor.model.problem import Problem
    from moipactor.result import Result
    from moipactor.runtime.coordinator import Cluster

logger = logging.getLogger(__name__)


class Brief(NamedTuple):
    """What to run. `load_problem` counts against the time limit; `inproc` opens no cluster."""

    load_problem: Callable[[], Problem]
    options: Options
    open_cluster: Callable[[Options, list[WorkerProcess]], AbstractAsyncContextManager[Cluster]]
    is_streamed: bool = False
    """Whether anyone reads plans before the end."""


class Counts(NamedTuple):
    """How far a run has come. `gap` is infinite while nothing bounds it."""

    points: int
    plans: int
    gap: float
    open_regions: int
    solves: int


class Run:
    """Starts at once. `points` grows as points, or plans, are found. The owner must `close` it."""

    def __init__(self, brief: Brief) -> None:
        self.points: list[FrontPoint] = []
        self.counts: Counts | None = None
        self.outer_end, self.inner_end = socket.socketpair()
        self.outer_end.setblocking(False)
        self.inner_end.setblocking(False)
        self._started = time.monotonic()
        self._announced = False
        self._outcome: Result | BaseException | None = None
        self._done = threading.Event()
        threading.Thread(target=self._main, args=[brief], name="moipactor", daemon=True).start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def done(self) -> bool:
        """Whether the result is ready. By then every worker has ended."""
        return self._done.is_set()

    def wait(self, seconds: float | None = None) -> bool:
        return self._done.wait(seconds)

    def result(self) -> Result:
        """Return the result of a run that is done, or raise its error."""
        assert self._outcome is not None
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome

    def stop(self) -> None:
        """Ask for an early end. This takes no lock, so a signal handler may call it."""
        with suppress(OSError):
            self.outer_end.send(b".")

    def acknowledge(self) -> None:
        """Clear `outer_end`. It turns readable again for points added after this call."""
        with suppress(OSError):
            self.outer_end.recv(64)
        self._announced = False

    def close(self) -> None:
        """Let go of the run, which also asks it to stop."""
        self.outer_end.close()

    def add_points(self, points: list[FrontPoint]) -> None:
        self.points += points
        if not self._announced:
            self._announced = True
            with suppress(OSError):
                self.inner_end.send(b".")

    def _main(self, brief: Brief) -> None:
        options = brief.options
        workers: list[WorkerProcess] = []
        try:
            if options.algorithm == "aira" and (options.workers or 1) > 1:
                logger.info("aira uses one worker; spread and cluster are its parallel versions")
            if options.transport != "dask" and options.nodes is None:
                is_threaded = options.solver_threads > 1 and options.solver == "auto"
                solver = "scip" if is_threaded else options.solver
                for _ in range(options.local_workers):
                    workers.append(WorkerProcess(solver))
            # Imported only now, so that the workers load their modules while we load ours.
            from moipactor.runtime.supervisor import Supervisor

            self._outcome = Supervisor(self, brief, workers).result()
        except BaseException as error:
            self._outcome = error
        finally:
            close_all(workers)
            self._done.set()
            self.inner_end.close()
