"""The library's entry points: `solve`, `solve_async` and `stream`.

They print nothing unless asked to, and install no signal handler. However one of them is left, by
a result, an error, an interrupt or a cancellation, its workers have ended first.
"""

from __future__ import annotations

import logging
import math
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    asynccontextmanager,
    closing,
    contextmanager,
    nullcontext,
)
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from moipactor.errors import MoipactorError
from moipactor.options import FilePath, Options, in_python
from moipactor.runtime.background import Brief, Run
from moipactor.runtime.watching import keeping_points, progress_bar

if TYPE_CHECKING:
    from moipactor.model.point import FrontPoint
    from moipactor.model.problem import Problem
    from moipactor.result import Result
    from moipactor.runtime.coordinator import Cluster
    from moipactor.runtime.process import WorkerProcess

__all__ = ["Stream", "solve", "solve_async", "stream"]

logging.getLogger("moipactor").addHandler(logging.NullHandler())


class _Keywords(TypedDict, total=False):
    algorithm: str
    workers: int | None
    solver: str
    solver_threads: int
    permutations: Sequence[Sequence[int | str]] | None
    transport: str
    nodes: FilePath | None
    listen: str | None
    key_file: FilePath | None
    scheduler: Any
    time_limit: float | None
    checkpoint: FilePath | None
    bound: Sequence[str]
    resolution: Mapping[str, float | str] | None
    gap: float | str | None
    points: int | None


def solve(problem: Problem, *, progress: bool = False, **options: Unpack[_Keywords]) -> Result:
    """Return the front of `problem`. The options are named as the flags of `moipactor run` are.

    An infeasible or unbounded model, or a run that ends early, is a `Result.status`, not an
    error. This blocks, and works inside a running event loop too. None means an option's default.
    Ctrl-C raises `KeyboardInterrupt`, whose attribute `result` holds what was found.

    What to find:
        gap: Return plans, and stop once every solution is proven to be matched by one to within
            this share of each objective's range: 0.01 or "1%". With 0, go on to the exact front.
        points: Return at most this many well-spread plans, and their gap.
        bound: Texts such as "cost<=500", for one side of an objective's value.
        resolution: A step for some objectives, as in {"cost": 100}. The result is a smaller set
            that matches every point to within these steps.

    While it runs:
        time_limit: The seconds after which to return what is found, as a partial result.
        checkpoint: A file to save progress in, and to resume from.
        progress: Show a live bar with the plans and the gap, in a terminal or a notebook.

    How to search:
        algorithm: "zones" (the default), "aira", "spread", "cluster", "epp", "kppm" or "vsplit".
        workers: The number of solver processes. By default, one for each usable core.
        solver: "auto" (the default), "kernel", "scip", "highs", "gurobi" or "cplex".
        solver_threads: The threads in each solve of a general solver. By default, 1.
        permutations: Orders of the objectives, by name or by number from 1, for aira, spread
            and cluster.

    Where to search:
        transport: "inproc" (the default: this machine alone), "zmq" or "dask".
        nodes: With zmq, a file of the hosts on which to start nodes.
        listen: With zmq, the address at which `moipactor worker` may join.
        key_file: With zmq, the keys that such workers must hold.
        scheduler: With dask, a client or the address of a scheduler.
    """
    with _running(problem, options, progress, is_streamed=False) as run, keeping_points(run):
        try:
            # Short waits, because a signal that another thread receives wakes no lock.
            while not run.wait(0.1):
                pass
        finally:
            run.stop()
            run.wait()
        return _result_of(run)


async def solve_async(
    problem: Problem, *, progress: bool = False, **options: Unpack[_Keywords]
) -> Result:
    """Like `solve`, without blocking the event loop. Cancelling it stops every worker."""
    async with _streaming(problem, options, progress, is_streamed=False) as run:
        return await run.result()


def stream(
    problem: Problem, *, progress: bool = False, **options: Unpack[_Keywords]
) -> AbstractAsyncContextManager[Stream]:
    """Start a search, and give its points as they are proven. Leaving the block stops it.

    With a gap it gives plans as they are found, so a later one may dominate an earlier one.
    With `points` it gives the chosen plans at the end. The options are those of `solve`.
    """
    return _streaming(problem, options, progress, is_streamed=True)


@asynccontextmanager
async def _streaming(
    problem: Problem, options: _Keywords, progress: bool, is_streamed: bool
) -> AsyncIterator[Stream]:
    await _load_anyio()
    import anyio

    with _running(problem, options, progress, is_streamed) as run:
        points = Stream(run)
        try:
            yield points
        finally:
            with anyio.CancelScope(shield=True):
                await points._end()


class Stream:
    """A running search: an async iterator over its points, each given once."""

    def __init__(self, run: Run) -> None:
        import anyio

        self._run = run
        self._given = 0
        self._watching = anyio.Lock()

    def __aiter__(self) -> Stream:
        return self

    async def __anext__(self) -> FrontPoint:
        points = self._run.points
        await self._wait_until(lambda: self._given < len(points))
        if self._given == len(points):
            _result_of(self._run)  # raises the run's error, if it has one
            raise StopAsyncIteration
        self._given += 1
        return points[self._given - 1]

    @property
    def gap(self) -> float | None:
        """The gap of all plans so far, or None while nothing bounds it."""
        if self._run.done:
            return _result_of(self._run).gap
        counts = self._run.counts
        return counts.gap if counts and counts.gap < math.inf else None

    def stop(self) -> None:
        """End the search early. The iteration ends after the points proven so far."""
        self._run.stop()

    async def result(self) -> Result:
        """Wait for the end of the search. This also works after the block has been left."""
        await self._wait_until(lambda: False)
        return _result_of(self._run)

    async def _end(self) -> None:
        self._run.stop()
        await self._wait_until(lambda: False)
        # Another task that still waited on the socket as it closed would never wake.
        async with self._watching:
            pass

    async def _wait_until(self, ready: Callable[[], bool]) -> None:
        """Wait until `ready` holds or the run is done. Always let other tasks have a turn."""
        import anyio

        await anyio.lowlevel.checkpoint()
        while not (self._run.done or ready()):
            async with self._watching:  # only one task may wait on a socket
                if not (self._run.done or ready()):
                    await anyio.wait_readable(self._run.outer_end)
                    self._run.acknowledge()


async def _load_anyio() -> None:
    """Have a thread load anyio's asyncio back end, which would hold up the caller's loop."""
    import asyncio

    def load() -> None:
        import anyio

        anyio.run(anyio.sleep, 0)

    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:  # the caller is on trio
        return
    await loop.run_in_executor(None, load)


def start(load_problem: Callable[[], Problem], options: Options) -> Run:
    """Start a run. This is the command line's way in, and not part of the public API."""
    return Run(Brief(load_problem, options, _open_cluster))


@contextmanager
def _running(
    problem: Problem, keywords: _Keywords, progress: bool, is_streamed: bool
) -> Iterator[Run]:
    from moipactor.model.problem import Problem

    if not isinstance(problem, Problem):
        from moipactor.model.from_other import not_a_problem

        raise not_a_problem(problem)
    with _python_spelling():
        options = Options.from_keywords(keywords)
    with closing(Run(Brief(lambda: problem, options, _open_cluster, is_streamed))) as run:
        time_limit = float(options.time_limit or math.inf)
        with progress_bar(run, time_limit) if progress else nullcontext():
            yield run


def _result_of(run: Run) -> Result:
    with _python_spelling():
        result = run.result()
    result.message = in_python(result.message)
    return result


@contextmanager
def _python_spelling() -> Iterator[None]:
    try:
        yield
    except MoipactorError as error:
        error.args = (in_python(str(error)),)
        raise


def _open_cluster(
    options: Options, started: list[WorkerProcess]
) -> AbstractAsyncContextManager[Cluster]:
    from moipactor.cluster import open_cluster

    return open_cluster(options, started)
